"""pOPA to a finite Markov chain, by writing the stack into the state up to some depth.

Pops are folded into the move before them, so one step of the chain is one position of the trace. The pOPA must be
whole: an unexplored state has no move and no letter.
"""

from fractions import Fraction
from typing import NamedTuple

from popac.compiler.summary.chain import recursive_entries, successors_of
from popac.ir.common.digraph import strong_components
from popac.ir.common.limits import TICK, Monitor
from popac.ir.graph import Graph
from popac.ir.markov import MarkovChain
from popac.ir.popa import ONE, TAKES, YIELDS, Distribution, Popa, times


class _Stack(NamedTuple):
    """A stack. Stacks are numbered, and `rest` is the number of the stack under the top symbol."""

    rest: int
    top_label: int
    top_state: int
    depth: int
    has_ended: bool  # the first symbol has been popped


_EMPTY_AT_END, _EMPTY_AT_START = 0, 1


def has_bounded_stack(graph: Graph) -> bool:
    """Whether the stack has a bound. It has none exactly if some push lies on a cycle of moves and supports."""
    return not any(recursive_entries(graph, members) for members in strong_components(successors_of(graph)))


def unfold(popa: Popa, max_depth: int, monitor: Monitor) -> MarkovChain:
    """The chain. A state with more than `max_depth` symbols is truncated: it is absorbing, and no proposition holds."""
    unfolding = _Unfolding(popa)
    chain = MarkovChain([], [], (*popa.matrix.labels, *popa.propositions), set(), set())
    for index, (state, stack) in enumerate(unfolding.configurations):
        if not index & TICK:
            monitor.grow(len(unfolding.configurations), "unfolded states")
        if unfolding.stacks[stack].has_ended:
            chain.terminated.add(index)
        if unfolding.stacks[stack].depth > max_depth:
            chain.truncated.add(index)
            chain.labels.append([])
            chain.rows.append({index: ONE})
        else:
            chain.labels.append([popa.matrix.labels[popa.label[state]], *popa.true_in(state)])
            chain.rows.append(unfolding.row_of(state, stack))
    return chain


class _Unfolding:
    """The configurations so far, each a state with a stack.

    The lists of stacks and configurations grow as rows are made.
    """

    def __init__(self, popa: Popa) -> None:
        self.popa = popa
        bottom = popa.matrix.bottom
        self.stacks = [_Stack(0, bottom, 0, 0, has_ended=True), _Stack(0, bottom, 0, 0, has_ended=False)]
        self.configurations = [(popa.initial, _EMPTY_AT_START)]
        self._stack_number: dict[_Stack, int] = {}
        self._configuration_number = {self.configurations[0]: 0}

    def row_of(self, state: int, stack: int) -> dict[int, Fraction]:
        """The distribution of the configuration at the next position."""
        popa = self.popa
        stack, move = self._after_reading(state, stack)
        row: dict[int, Fraction] = {}
        moving = dict(move)
        while moving:
            symbol = self.stacks[stack]
            popped: dict[int, Fraction] = {}
            for reached, probability in moving.items():
                if popa.matrix.relation(symbol.top_label, popa.label[reached]) != TAKES:
                    row[self._configuration(reached, stack)] = probability
                    continue
                for target, share in popa.popped(reached, symbol.top_state) or ():
                    popped[target] = popped.get(target, 0) + times(probability, share)
            moving, stack = popped, symbol.rest
        return row

    def _after_reading(self, state: int, stack: int) -> tuple[int, Distribution]:
        """The stack after a state's push or shift, and that move."""
        old, label = self.stacks[stack], self.popa.label[state]
        if self.popa.matrix.relation(old.top_label, label) == YIELDS:
            new = _Stack(stack if old.depth else _EMPTY_AT_END, label, state, old.depth + 1, old.has_ended)
            move = self.popa.push[state]
        else:
            new = old._replace(top_label=label)
            move = self.popa.shift[state]
        if new not in self._stack_number:
            self._stack_number[new] = len(self.stacks)
            self.stacks.append(new)
        return self._stack_number[new], move

    def _configuration(self, state: int, stack: int) -> int:
        number = self._configuration_number.setdefault((state, stack), len(self.configurations))
        if number == len(self.configurations):
            self.configurations.append((state, stack))
        return number
