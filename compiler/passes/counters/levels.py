"""Finds the counters that can become a stack, and the code that runs while such a counter is far from 0.

This code is a *level*. A level is entered and left only at its *anchors*. It ends for good at its *exits*: where the
counter is dead, is set anew, or is only read in ways that cannot tell how far it is. The module `stacking` makes the
calls.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from math import ceil, inf
from typing import NamedTuple

from popac.compiler.flow.observation import Observation
from popac.compiler.flow.ranges import Range, range_of
from popac.compiler.passes.counters.asymptotes import Asymptote, Asymptotes, DependsOnCounter, one_of
from popac.compiler.unbounded.invariants import Invariants
from popac.ir import ast
from popac.ir.cfg import Branch


class Level(NamedTuple):
    """One level. At each of its anchors, `sign * counter` lies from `bottom` up to `bottom + period`."""

    function: str
    counter: ast.Variable
    sign: int
    bottom: int
    period: int
    successors: Mapping[int, tuple[int, ...]]  # for each CFG node of the level, the nodes that a run can go on to
    anchors: Sequence[int]
    exits: Sequence[int]


def levels_of(invariants: Invariants, observation: Observation) -> list[Level]:
    """The levels that together bound all counters; none if some counter would stay unbounded."""
    counters = list(_unbounded_counters(invariants))
    levels = []
    for function, counter, signs in counters:
        others = [other for owner, other, _ in counters if other != counter and owner == function]
        for sign in signs:
            try:
                level = _LevelSearch(invariants, observation, Asymptotes(counter, sign), function).level()
            except DependsOnCounter:
                return []
            ranges = [
                invariants.ranges.get((index, other.offset), ()) for index in level.successors for other in others
            ]
            if any(abs(end) == inf for values in ranges for end in values):
                return []
            levels.append(level)
    return levels


def _unbounded_counters(invariants: Invariants) -> Iterator[tuple[str, ast.Variable, list[int]]]:
    """Each `int` that a loop changes by its own value, with that loop's function, and the sides without a bound."""
    cfg = invariants.cfg
    signs: dict[tuple[str, ast.Variable], set[int]] = {}
    for index in sorted({index for loop in cfg.loops for index in loop}):
        function, action, _, _ = cfg.nodes[index]
        if not isinstance(action, ast.Assign) or action.target.variable.shape:
            continue
        variable = action.target.variable
        if variable.type.exact and any(load.variable == variable for load in ast.loads_in(action)):
            low, high = invariants.ranges.get((index, variable.offset), (0, 0))
            signs.setdefault((function, variable), set()).update(sign for sign in (1, -1) if sign * inf in (low, high))
    yield from ((function, counter, sorted(sides)) for (function, counter), sides in signs.items() if sides)


class _LevelSearch:
    """Follows a function from the updates of a counter on, as the function runs while the counter is far.

    The search may raise DependsOnCounter.
    """

    def __init__(self, invariants: Invariants, observation: Observation, side: Asymptotes, function: str) -> None:
        self._cfg, self._liveness, self._ranges = invariants.cfg, invariants.walker.liveness, invariants.ranges
        self._observation = observation
        self._side = side
        self._function = function
        self._successors: dict[int, tuple[int, ...]] = {}
        self._updates: dict[int, float] = {}  # each update, with the most that it takes the counter toward 0
        self._exits: list[int] = []

    def level(self) -> Level:
        side = self._side
        reached = list(self._starts())
        for index in reached:
            self._look_at(index)
            if self._is_exit(index):
                self._exits.append(index)
                continue
            self._successors[index] = self._follow(index)
            reached += [successor for successor in self._successors[index] if successor not in reached]
        anchors, deepest_step = self._anchors(), max(self._updates.values(), default=inf)
        if deepest_step == inf or not all(map(self._may_pause, anchors)):
            raise DependsOnCounter
        # There is at most one update from an anchor to the next. So the counter never gets below the threshold.
        bottom = side.threshold + max(0, ceil(deepest_step))
        return Level(
            self._function, side.counter, side.sign, bottom, side.period, self._successors, anchors, self._exits
        )

    def _starts(self) -> Iterator[int]:
        """The updates that a run comes to while the counter may be far."""
        counter, sign = self._side.counter, self._side.sign
        for index in range(self._cfg.entries[self._function], self._cfg.returns[self._function]):
            action = self._cfg.nodes[index].action
            is_store = isinstance(action, ast.Assign) and action.target.variable == counter
            if is_store and sign * inf in self._ranges.get((index, counter.offset), ()):
                self._look_at(index)
                with suppress(DependsOnCounter):
                    if self._stored(index).slope:
                        yield index

    def _look_at(self, index: int) -> None:
        def values_of(load: ast.Load) -> Range:
            known = None if load.variable.shape else self._ranges.get((index, load.variable.offset))
            return known or range_of(load)

        self._side.values_of = values_of

    def _may_pause(self, index: int) -> bool:
        _, action, successors, _ = self._cfg.nodes[index]
        is_stm = isinstance(action, ast.Assign | ast.Skip) and not action.is_silent
        # A formula sees each change of a letter. A level's position must then stand just before a `stm` or a `ret`.
        return is_stm or not successors or not self._observation.subjects.formulas

    def _is_exit(self, index: int) -> bool:
        """Whether the rest of the run is the same for all far values of the counter that agree modulo the period."""
        side, cfg = self._side, self._cfg
        _, action, successors, _ = cfg.nodes[index]
        if not self._liveness.live[index] & side.counter.mask:
            return self._may_pause(index)
        for test in self._observation.tests_between_statements(self._function):
            side.truth(test)
        if not successors:
            if self._function != cfg.program.entry_name or cfg.is_entry_called:
                raise DependsOnCounter
            for expression in self._observation.tests_at_the_end(self._function):
                side.range_without_slope(expression)
            return True
        if isinstance(action, ast.Call):
            self._require_blind_callee(action)
        if all(target.variable != side.counter for target in ast.targets_of(action)):
            return False
        if isinstance(action, ast.Assign) and self._stored(index).slope:
            return False
        if not self._may_pause(index):
            raise DependsOnCounter
        return True

    def _require_blind_callee(self, call: ast.Call) -> None:
        touched = self._liveness.live[self._cfg.entries[call.callee]] | self._liveness.written[call.callee]
        if touched & self._cfg.program.global_mask & self._side.counter.mask:
            raise DependsOnCounter
        for node in (call, *ast.targets_of(call)):
            for part in ast.parts_of(node):
                self._side.range_without_slope(part)

    def _stored(self, index: int) -> Asymptote:
        """The value that an assignment gives the counter."""
        side, action = self._side, self._cfg.nodes[index].action
        assert isinstance(action, ast.Assign)
        match action.value:
            case ast.Categorical(values, probabilities):
                for probability in probabilities:
                    side.range_without_slope(probability)
                return one_of([side.value(value) for value in values])
            case ast.Uniform(low, high):
                return one_of([side.value(low), side.value(high)])
            case ast.TabulatedDraw():
                side.range_without_slope(action.value)
                return Asymptote(0, Range(0, inf))
        return side.value(action.value)

    def _follow(self, index: int) -> tuple[int, ...]:
        """The successors of a CFG node that is no exit."""
        side, (_, action, successors, _) = self._side, self._cfg.nodes[index]
        if not self._liveness.live[index] & side.counter.mask:
            if any(target.variable == side.counter for target in ast.targets_of(action)):
                raise DependsOnCounter
            return successors
        if isinstance(action, Branch):
            then, otherwise = successors
            return {True: (then,), False: (otherwise,), None: successors}[side.truth(action.condition)]
        if isinstance(action, ast.Observe):
            side.truth(action.condition)
        elif isinstance(action, ast.Assign) and action.target.variable == side.counter:
            slope, (low, high) = self._stored(index)
            if slope != side.sign:
                raise DependsOnCounter
            self._updates[index] = -low if side.sign > 0 else high
        else:
            side.range_without_slope(action)
        return successors

    def _anchors(self) -> list[int]:
        """The draws, and each update that follows another update with no draw between.

        Few values are live at a draw.
        """
        live, mask = self._liveness.live, self._side.counter.mask
        draws = {
            index for index in self._successors if ast.is_draw(self._cfg.nodes[index].action) and live[index] & mask
        }
        anchors = set(draws)
        after_update = [successor for index in self._updates for successor in self._successors[index]]
        for index in after_update:
            if index in self._updates:
                anchors.add(index)
            elif index not in draws:
                after_update += [later for later in self._successors.get(index, ()) if later not in after_update]
        if not anchors:
            raise DependsOnCounter
        return sorted(anchors)
