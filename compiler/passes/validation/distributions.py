"""Validates a pass that merges draws, by comparing exact distributions.

From a state at a draw, the new unit gets to some next states. The old unit must be able to get to exactly these states,
with exactly these probabilities, by one or more draws. So the old unit's probability is carried forwards, and each next
state takes up as much probability as that state is due. The pass has kept the meaning exactly if nothing is left over.
"""

import heapq
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import repeat
from typing import NamedTuple

from popac.compiler.execute.closures import Overflow
from popac.compiler.passes.validation.executor import Alternatives, Executor
from popac.compiler.passes.validation.runs import Difference
from popac.compiler.passes.validation.schedules import Schedule
from popac.ir import ast
from popac.ir.graph import Blocked

_CHECKS_OF_EACH_DRAW = 2  # in one run


class _State(NamedTuple):
    """A node of the old CFG, and the bits that are live there."""

    node: int
    valuation: int


class _OutOfSteps(Exception):
    pass


def compare_distributions(before: Executor, after: Executor, schedule: Schedule, most_steps: int) -> None:
    """Runs the new unit, and checks its new draws in the first states at which the run makes them."""
    comparison = _Comparison(before, after, most_steps)
    checks: Counter[int] = Counter()

    def choose(node: int, choices: Alternatives, valuation: int) -> int:
        origin = after.unit.cfg.origin_of(node)
        assert origin is not None
        is_new = after.unit.cfg.nodes[node].action is not before.unit.cfg.nodes[origin].action
        if is_new and checks[node] < _CHECKS_OF_EACH_DRAW:
            checks[node] += 1
            # A fault or an overflow after the draw is no part of what was merged.
            with suppress(_OutOfSteps, Blocked, Overflow):
                comparison.check(node, origin, valuation)
        return schedule(node, choices.size)

    after.run(choose, most_steps)


class _Comparison:
    def __init__(self, before: Executor, after: Executor, most_steps: int) -> None:
        self._before, self._after = before, after
        self._steps_left = most_steps

    def check(self, draw: int, start: int, valuation: int) -> None:
        """Checks one merged draw. `draw` is the new unit's CFG node for the old unit's node `start`."""
        due = self._next_states(draw, valuation)
        first = _State(start, valuation & self._before.live[start])
        arriving: dict[_State, Fraction] = {}
        waiting: list[_State] = []  # a heap, so that equal states meet before they go on
        state, mass = first, Fraction(1)
        while True:
            for successor, probability in self._steps(self._before, state):
                if successor not in arriving:
                    heapq.heappush(waiting, successor)
                arriving[successor] = arriving.get(successor, 0) + mass * probability
            mass = Fraction(0)
            while waiting and not mass:
                state = heapq.heappop(waiting)
                taken_up = min(arriving[state], due.get(state, Fraction(0)))
                mass = arriving.pop(state) - taken_up
                if taken_up:
                    due[state] -= taken_up
            if not mass:
                return
            if state.node == start or not _is_passed(self._before, state.node):
                message = (
                    "the draws that are merged here lead to other states, or with other probabilities, than before"
                )
                raise Difference(message, self._before.unit.cfg.nodes[start].place)

    def _next_states(self, draw: int, valuation: int) -> dict[_State, Fraction]:
        """The distribution of the new unit's next draw, call or return, in the terms of the old unit."""
        cfg, distribution = self._after.unit.cfg, dict[_State, Fraction]()
        for state, probability in self._steps(self._after, _State(draw, valuation)):
            while _is_passed(self._after, state.node) and not ast.is_draw(cfg.nodes[state.node].action):
                ((state, _),) = self._steps(self._after, state)
            origin = cfg.origin_of(state.node)
            assert origin is not None
            next_state = _State(origin, state.valuation & self._before.live[origin])
            distribution[next_state] = distribution.get(next_state, 0) + probability
        return distribution

    def _steps(self, executor: Executor, state: _State) -> Iterator[tuple[_State, Fraction]]:
        """The states after one CFG node, with their probabilities."""
        interpreter, (node, valuation) = executor.interpreter, state
        _, action, successors, _ = executor.unit.cfg.nodes[node]
        outcomes, probabilities = (
            interpreter.samplers[node].distribution(valuation) if ast.is_draw(action) else ([0], None)
        )
        self._steps_left -= outcomes[-1] - outcomes[0] + 1
        if self._steps_left < 0:
            raise _OutOfSteps
        for outcome, probability in zip(outcomes, probabilities or repeat(Fraction(1, len(outcomes))), strict=False):
            if test := interpreter.tests[node]:
                successor, next_valuation = test(valuation), valuation
            else:
                successor, next_valuation = successors[0], interpreter.effects[node](valuation, outcome)
            yield _State(successor, next_valuation & executor.live[successor]), probability


def _is_passed(executor: Executor, node: int) -> bool:
    """Whether merged draws can lie on both sides of a CFG node.

    Draws are not merged across a call, a return or a draw from a table.
    """
    _, action, successors, _ = executor.unit.cfg.nodes[node]
    has_table = isinstance(action, ast.Assign) and isinstance(action.value, ast.TabulatedDraw)
    return bool(successors) and not isinstance(action, ast.Call) and not has_table
