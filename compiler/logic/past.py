"""pOPA to pOPA: runs a deterministic monitor beside the states, which makes each past formula a proposition.

    state u    =>    state (u, what held at the last position, what held at the one on top of the stack)

A pop restores what the monitor knew of the stack's top from the stacked state. Only reachable states are made. A copy
of an unexplored state is unexplored too, and the monitor does not read it.
"""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial

from popac.compiler.logic.past_monitor import Memory, PastMonitor
from popac.compiler.summary.search import Moves, tabulated_moves
from popac.ir.formula import Formula
from popac.ir.popa import Distribution, Popa


class Monitored:
    """A pOPA with a monitor.

    `popa` fills up as its `moves` are asked for, and `originals` has each state's original.
    """

    def __init__(self, original: Popa, formulas: Mapping[str, Formula]) -> None:
        self.originals: list[int] = []
        self._original = original
        self._original_moves = tabulated_moves(original)
        self._monitor = PastMonitor(original, list(formulas.values()))
        self._state_of: dict[tuple[int, Memory], int] = {}
        self._memories: list[Memory] = []
        self._copy_numbers: list[int] = []  # which copy of its original each state is
        self._copies: Counter[int] = Counter()
        self._labels: list[int] = []
        self._letters: list[int] = []
        self._truncated: set[int] = set()
        self.popa = original._replace(
            propositions=(*original.propositions, *formulas),
            label=self._labels,
            holds=self._letters,
            initial=self._state(original.initial, Memory(original.matrix.bottom)),
            push={},
            shift={},
            pop={},
            truncated=self._truncated,
            name=lambda state: f"{original.name(self.originals[state])}.{self._copy_numbers[state]}",
            origin=lambda state: original.origin(self.originals[state]),
            place=lambda state: original.place(self.originals[state]),
        )

    @property
    def moves(self) -> Moves:
        push = partial(self._read, self.popa.push, self._original_moves.push)
        shift = partial(self._read, self.popa.shift, self._original_moves.shift)
        return Moves(self.popa.matrix, self._labels, self.popa.initial, push, shift, self._pop)

    def complete_letter(self, state: int) -> Memory | None:
        """Adds the past formulas to a state's letter, and gives the memory after that state.

        An unexplored state has neither.
        """
        original = self.originals[state]
        if original in self._original.truncated:
            self._truncated.add(state)
            return None
        letter = self._original.holds[original]
        true_formulas, memory = self._monitor.read(self._labels[state], letter, self._memories[state])
        self._letters[state] = letter | true_formulas << len(self._original.propositions)
        return memory

    def _state(self, original: int, memory: Memory) -> int:
        if (original, memory) not in self._state_of:
            self._state_of[original, memory] = len(self.originals)
            self.originals.append(original)
            self._memories.append(memory)
            self._copy_numbers.append(self._copies[original])
            self._copies[original] += 1
            self._labels.append(self._original.label[original])
            self._letters.append(self._original.holds[original])
        return self._state_of[original, memory]

    def _with_memory(self, move: Distribution, memory: Memory) -> Distribution:
        return tuple([(self._state(target, memory), probability) for target, probability in move])

    def _read(self, table: dict[int, Distribution], move_of: Callable[[int], Distribution], state: int) -> Distribution:
        move = move_of(self.originals[state])
        memory = self.complete_letter(state)
        if memory is None:
            return ()
        return table.setdefault(state, self._with_memory(move, memory))

    def _pop(self, state: int, stacked: int) -> Distribution:
        memory = self._monitor.popped(self._memories[state], self._memories[stacked])
        move = self._original_moves.pop(self.originals[state], self.originals[stacked])
        return self.popa.pop.setdefault((state, stacked), self._with_memory(move, memory))
