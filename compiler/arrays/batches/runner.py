"""Runs lanes from one stop to the next, as `Segments` does for one key.

The lowest point runs first, so lanes that a branch has split meet again after it.
"""

from collections import defaultdict
from collections.abc import Container

import numpy as np

from popac.compiler.arrays.batches.calls import CallInLanes
from popac.compiler.arrays.batches.expressions import ALL, Expressions, Test
from popac.compiler.arrays.batches.lanes import Lanes, Truths, joined
from popac.compiler.arrays.batches.stores import OUTCOME, Effect, effect_of
from popac.compiler.execute import codegen
from popac.compiler.execute.interpreter import Interpreter
from popac.compiler.execute.python_source import GiveUp
from popac.ir import ast
from popac.ir.cfg import Branch
from popac.ir.common.memo import Memo

# Beside the variables, a lane has its place at the start, and the number of its jumps back.
ORIGIN, _TURNS_TAKEN = OUTCOME - 1, OUTCOME - 2
# Running a point on no lanes costs as much as this many more lanes do.
_LANES_OF_OVERHEAD = 1500


class Runner:
    """Runs the points of one function, which has no `observe`. Every call must be a stop."""

    def __init__(self, interpreter: Interpreter, stops: Container[int], function: str) -> None:
        program = interpreter.cfg.program
        self.variables = (*program.globals, *program.functions[function].variables)
        self.steps = 0  # of one lane through one point
        self._interpreter = interpreter
        self._points = interpreter.cfg.points
        self._stops = stops
        self._expressions = Expressions(self.variables, interpreter.wraps)
        self._tests: Memo[int, Test] = Memo(self._test)
        self._effects: Memo[int, Effect] = Memo(self._effect)
        self.kept_at: Memo[int, list[int]] = Memo(self._kept_at)
        self.calls: Memo[int, CallInLanes] = Memo(self._call)

    def run(self, start: int, lanes: Lanes) -> dict[int, Lanes]:
        """The lanes at the points where they stop. It gives up if the closures must run one of them.

        Lanes that start at a draw have their outcomes, and lanes that start at a call have their exits.
        """
        lanes.arrays |= {ORIGIN: np.arange(lanes.size), _TURNS_TAKEN: np.zeros(lanes.size, np.int64)}
        waiting: dict[int, list[Lanes]] = defaultdict(list, {start: [lanes]})
        stopped: dict[int, list[Lanes]] = defaultdict(list)
        while waiting:
            point = min(waiting)
            for successor, moved in self._step(point, joined(waiting.pop(point), self.kept_at[point])):
                if successor in self._stops:
                    stopped[successor].append(moved)
                elif successor > point:
                    waiting[successor].append(moved)
                else:
                    turns = moved.arrays[_TURNS_TAKEN] = moved.arrays[_TURNS_TAKEN] + 1
                    for queue, part in zip(
                        (waiting, stopped), self._split(moved, turns < codegen.TURNS, successor, successor), strict=True
                    ):
                        if part:
                            queue[successor].append(part)
                    self._interpreter.monitor.check()
        return {point: joined(parts, self.kept_at[point]) for point, parts in sorted(stopped.items())}

    def _step(self, point: int, lanes: Lanes) -> list[tuple[int, Lanes]]:
        _, action, successors, _ = self._points[point]
        self.steps += lanes.size + _LANES_OF_OVERHEAD
        if isinstance(action, Branch):
            parts = self._split(lanes, self._tests[point](lanes, ALL), *successors)
            return [(successor, part) for successor, part in zip(successors, parts, strict=True) if part]
        if action is not None:
            self._effects[point](lanes)
        return [(successors[0], lanes)]

    def _split(self, lanes: Lanes, holds: Truths, then: int, otherwise: int) -> tuple[Lanes | None, Lanes | None]:
        """The lanes on which a test holds and the others, each with what is live at its next point."""
        if holds.all():
            return lanes, None
        if not holds.any():
            return None, lanes
        return (
            lanes.picked(np.flatnonzero(holds), self.kept_at[then]),
            lanes.picked(np.flatnonzero(~holds), self.kept_at[otherwise]),
        )

    def _kept_at(self, point: int) -> list[int]:
        live = self._interpreter.keys.live[point]
        return [ORIGIN, _TURNS_TAKEN, *(variable.offset for variable in self.variables if variable.mask & live)]

    def _test(self, point: int) -> Test:
        branch = self._points[point].action
        assert isinstance(branch, Branch)
        return self._expressions.test(branch.condition)

    def _effect(self, point: int) -> Effect:
        action = self._points[point].action
        if isinstance(action, ast.Call):
            return self.calls[point].returning()
        if not isinstance(action, ast.Assign | ast.Skip):
            raise GiveUp  # The run faults, or is cut off.
        return effect_of(action, self._expressions)

    def _call(self, point: int) -> CallInLanes:
        call, interpreter = self._points[point].action, self._interpreter
        assert isinstance(call, ast.Call)
        return CallInLanes(call, interpreter.cfg.program, interpreter.liveness.written[call.callee], self._expressions)
