"""A deterministic monitor for past formulas, which reads one letter at a time."""

import operator
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

from popac.ir.formula import PAST, SINCES, Formula
from popac.ir.opba import ALLOWED
from popac.ir.popa import EQUALS, TAKES, YIELDS, Popa

_DIRECTIONS = {"d": ALLOWED["down"], "u": ALLOWED["up"]}
_CONNECTIVES: dict[str, Callable[..., bool]] = {
    "T": lambda: True,
    "~": operator.not_,
    "And": operator.and_,
    "Or": operator.or_,
    "Xor": operator.ne,
    "-->": lambda premise, conclusion: conclusion or not premise,
    "<-->": operator.eq,
}


class Memory(NamedTuple):
    """What the monitor remembers.

    Each past operator has a bit in the masks. A since remembers its own value, and any other operator remembers the
    value of its operand.

    A bit that no operator can read any more is forgotten, which keeps the memories few.
    """

    top: int  # the label on top of the stack
    at_top: int = 0
    at_last: int = 0
    has_popped: bool = False  # since the last position, so that the top is chained to the next one
    at_popped: int = 0  # at any position that was uncovered and then popped too; it takes precedence over the next


class PastMonitor:
    def __init__(self, popa: Popa, formulas: Sequence[Formula]) -> None:
        self._popa = popa
        self._formulas = formulas
        self._bit_of: dict[int, int] = {}  # by the id of each past subformula
        self._bit_of_shape: dict[object, int] = {}  # so that equal subformulas share a bit
        self._bits_of_operator = dict.fromkeys(PAST, 0)
        for formula in formulas:
            self._assign_bits(formula)
        atoms = {atom.name for formula in formulas for atom in formula.atoms()}
        self._relevant = sum(1 << index for index, name in enumerate(popa.propositions) if name in atoms)
        self._read_up_chains = self._bits_of("XBu", "Su")
        self._read_along_chains = self._bits_of("XBu", "Su", "XBd", "Sd")
        self._read_after_pops = self._bits_of("Previously", "Once", "Historically", "Since", "PBu", "Su")
        self._read_stepping_down = self._bits_of("PBd", "Sd")
        self._read = cache(self._read_letter)

    def read(self, label: int, letter: int, memory: Memory) -> tuple[int, Memory]:
        """Which of the formulas hold at a position, as a bit mask, and the memory after it."""
        return self._read(label, letter & self._relevant, memory)

    def popped(self, memory: Memory, stacked: Memory) -> Memory:
        """The memory after a pop. `stacked` is the memory from before the push."""
        at_popped = memory.at_popped
        if memory.has_popped:
            at_popped |= memory.at_top & self._read_up_chains
        return Memory(stacked.top, stacked.at_top, memory.at_last & self._read_after_pops, True, at_popped)

    def _assign_bits(self, formula: Formula) -> object:
        """Gives the formula's shape, which is the same wherever it was written."""
        shape = formula.operator, formula.name, *map(self._assign_bits, formula.operands)
        if formula.operator in PAST:
            bit = self._bit_of_shape.setdefault(shape, 1 << len(self._bit_of_shape))
            self._bit_of[id(formula)] = bit
            self._bits_of_operator[formula.operator] |= bit
        return shape

    def _bits_of(self, *operators: str) -> int:
        return sum(self._bits_of_operator[name] for name in operators)

    def _read_letter(self, label: int, letter: int, memory: Memory) -> tuple[int, Memory]:
        matrix = self._popa.matrix
        true_atoms = {matrix.labels[label], *self._popa.named(letter)}
        relation = matrix.relation(memory.top, label)
        remembered = 0

        def value(formula: Formula) -> bool:
            nonlocal remembered
            operands = [value(operand) for operand in formula.operands]
            if formula.operator == "atom":
                return formula.name in true_atoms
            if formula.operator not in PAST:
                return _CONNECTIVES[formula.operator](*operands)
            bit = self._bit_of[id(formula)]
            earlier = bool(_one_step_back(formula.operator, memory, relation) & bit)
            holds, is_remembered = _past_value(formula.operator, operands, earlier)
            if is_remembered:
                remembered |= bit
            return holds

        true_formulas = sum(value(formula) << index for index, formula in enumerate(self._formulas))
        can_push, can_shift = YIELDS in matrix.rows[label], EQUALS in matrix.rows[label]
        read_next = self._read_after_pops
        if can_push or can_shift:
            read_next |= self._read_stepping_down
        at_top = remembered & self._read_along_chains if can_push else 0
        return true_formulas, Memory(label, at_top, remembered & read_next)


def _one_step_back(past_operator: str, memory: Memory, relation: str) -> int:
    """The bits that are set at some position which is one step back for this operator."""
    if past_operator[-1] not in _DIRECTIONS:
        return memory.at_last
    allowed, bits = _DIRECTIONS[past_operator[-1]], 0
    relation_to_last = TAKES if memory.has_popped else relation
    if not past_operator.startswith("X") and relation_to_last in allowed:
        bits |= memory.at_last
    if not past_operator.startswith("P") and memory.has_popped:
        if relation in allowed:
            bits |= memory.at_top
        if TAKES in allowed:
            bits |= memory.at_popped
    return bits


def _past_value(past_operator: str, operands: list[bool], earlier: bool) -> tuple[bool, bool]:
    """The value of a past formula at a position, and the value of the formula's bit there."""
    if past_operator == "Once":
        once = earlier or operands[0]
        return once, once
    if past_operator == "Historically":
        # This operator's bit stands for `Once ~f`, so that every bit starts false.
        has_failed = earlier or not operands[0]
        return not has_failed, has_failed
    if past_operator in SINCES:
        meanwhile, start = operands
        since = start or (meanwhile and earlier)
        return since, since
    return earlier, operands[0]
