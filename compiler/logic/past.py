"""pOPA to pOPA: runs a deterministic monitor beside the states, which makes each past formula a proposition.

    state u    =>    state (u, what held at the last position, what held at the one on top of the stack)

A pop restores the latter from the stacked state. Only reachable states are made, and each keeps only the bits that some
operator can still read.
"""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

from popac.compiler.summary.search import Moves, tabulated_moves
from popac.ir.formula import PAST, Formula
from popac.ir.opba import ALLOWED
from popac.ir.popa import EQUALS, ONE, TAKES, YIELDS, Distribution, Matrix, Popa

_DIRECTIONS = {"d": ALLOWED["down"], "u": ALLOWED["up"]}


class _Memory(NamedTuple):
    """Each past operator has a bit in the masks: for a since its own value, and else that of its operand."""

    top: int  # the label on top of the stack
    at_top: int = 0
    at_last: int = 0
    has_popped: bool = False  # since the last position, so that the top is chained to the next one
    at_popped: int = 0  # at any position that was uncovered and then popped too; it takes precedence over the next


class Monitored(NamedTuple):
    """`popa` fills up as its `moves` are asked for. `base` has the original of each of its states."""

    popa: Popa
    moves: Moves
    base: list[int]
    complete_letter: Callable[[int], object]  # for a state whose move is not asked for


def monitored(popa: Popa, formulas: Mapping[str, Formula]) -> Monitored:
    monitor, inner = _Monitor(popa, list(formulas.values())), tabulated_moves(popa)
    number: dict[tuple[int, _Memory], int] = {}
    base: list[int] = []
    memories: list[_Memory] = []
    copies: list[int] = []  # which copy of its original each state is
    counts: Counter[int] = Counter()
    label: list[int] = []
    holds: list[int] = []
    cut_off: set[int] = set()

    def moved(distribution: Distribution, memory: _Memory) -> Distribution:
        for state, _ in distribution:
            if number.setdefault((state, memory), len(base)) == len(base):
                base.append(state)
                memories.append(memory)
                copies.append(counts[state])
                counts[state] += 1
                label.append(popa.label[state])
                holds.append(popa.holds[state])
        return tuple([(number[state, memory], probability) for state, probability in distribution])

    def complete_letter(state: int) -> _Memory | None:
        """Adds the past formulas to a state's letter, and gives the memory after it. A cut-off state has neither."""
        if base[state] in popa.cut_off:
            cut_off.add(state)
            return None
        true, memory = monitor.read(label[state], popa.holds[base[state]] & monitor.relevant, memories[state])
        holds[state] |= true << len(popa.propositions)
        return memory

    def reader(table: dict[int, Distribution], move: Callable[[int], Distribution]) -> Callable[[int], Distribution]:
        def read(state: int) -> Distribution:
            distribution, memory = move(base[state]), complete_letter(state)
            if memory is None:
                return ()
            return table.setdefault(state, moved(distribution, memory))

        return read

    def pop(state: int, stacked: int) -> Distribution:
        memory = monitor.popped(memories[state], memories[stacked])
        return result.pop.setdefault((state, stacked), moved(inner.pop(base[state], base[stacked]), memory))

    moved(((popa.initial, ONE),), _Memory(popa.matrix.bottom))
    result = popa._replace(
        propositions=(*popa.propositions, *formulas),
        label=label,
        holds=holds,
        initial=0,
        push={},
        shift={},
        pop={},
        cut_off=cut_off,
        name=lambda state: f"{popa.name(base[state])}.{copies[state]}",
        origin=lambda state: popa.origin(base[state]),
        place=lambda state: popa.place(base[state]),
    )
    moves = Moves(popa.matrix, label, 0, reader(result.push, inner.push), reader(result.shift, inner.shift), pop)
    return Monitored(result, moves, base, complete_letter)


class _Monitor:
    def __init__(self, popa: Popa, formulas: list[Formula]) -> None:
        self.popa, self.formulas = popa, formulas
        self.matrix: Matrix = popa.matrix
        self.bit: dict[int, int] = {}  # by the id of each past subformula
        shared: dict[object, int] = {}
        masks: dict[str, int] = dict.fromkeys(PAST, 0)

        def visit(formula: Formula) -> object:
            key = formula.operator, formula.name, *map(visit, formula.operands)
            if formula.operator in PAST:
                self.bit[id(formula)] = bit = shared.setdefault(key, 1 << len(shared))
                masks[formula.operator] |= bit
            return key

        for formula in formulas:
            visit(formula)
        atoms = {atom.name for formula in formulas for atom in formula.atoms()}
        self.relevant = sum(1 << index for index, name in enumerate(popa.propositions) if name in atoms)
        self.chained_up = masks["XBu"] | masks["Su"]
        self.chained = self.chained_up | masks["XBd"] | masks["Sd"]
        self.after_pop = (
            masks["Previously"] | masks["Once"] | masks["Historically"] | masks["Since"] | masks["PBu"] | masks["Su"]
        )
        self.stepping_down = masks["PBd"] | masks["Sd"]
        self.read = cache(self._read)

    def _read(self, label: int, holds: int, memory: _Memory) -> tuple[int, _Memory]:
        """Which of the formulas hold at a position, and the memory after it."""
        true_atoms = {self.matrix.labels[label], *self.popa.named(holds)}
        relation, kept = self.matrix.relation(memory.top, label), 0

        def earlier(operator: str, bit: int) -> bool:
            """Whether the bit is set at some position that is one step back for this operator."""
            if operator[-1] not in _DIRECTIONS:
                return bool(memory.at_last & bit)
            allowed, found = _DIRECTIONS[operator[-1]], 0
            if operator[0] != "X" and (TAKES if memory.has_popped else relation) in allowed:
                found = memory.at_last
            if operator[0] != "P" and memory.has_popped:
                found |= (memory.at_top if relation in allowed else 0) | (memory.at_popped if TAKES in allowed else 0)
            return bool(found & bit)

        def value(formula: Formula) -> bool:
            nonlocal kept
            operator, parts = formula.operator, [value(operand) for operand in formula.operands]
            if operator not in PAST:
                return formula.name in true_atoms if operator == "atom" else _CONNECTIVES[operator](*parts)
            before = earlier(operator, bit := self.bit[id(formula)])
            if operator in ("Once", "Historically"):
                # The bit of `Historically f` is that of `Once ~f`, so that every bit starts false.
                own = before or parts[0] == (operator == "Once")
                kept |= bit * own
                return own == (operator == "Once")
            own = parts[1] or (parts[0] and before) if len(parts) == 2 else parts[0]
            kept |= bit * own
            return own if len(parts) == 2 else before

        true = sum(value(formula) << index for index, formula in enumerate(self.formulas))
        row = self.matrix.rows[label]
        at_last = kept & (self.after_pop | (self.stepping_down if YIELDS in row or EQUALS in row else 0))
        return true, _Memory(label, kept & self.chained if YIELDS in row else 0, at_last)

    def popped(self, memory: _Memory, stacked: _Memory) -> _Memory:
        at_popped = memory.at_popped | (memory.at_top & self.chained_up if memory.has_popped else 0)
        return _Memory(stacked.top, stacked.at_top, memory.at_last & self.after_pop, True, at_popped)


_CONNECTIVES: dict[str, Callable[..., bool]] = {
    "T": lambda: True,
    "~": lambda a: not a,
    "And": lambda a, b: a and b,
    "Or": lambda a, b: a or b,
    "Xor": lambda a, b: a != b,
    "-->": lambda a, b: b or not a,
    "<-->": lambda a, b: a == b,
}
