"""Runs lanes from one stop to the next, as `Segments` does for one key.

The lowest CFG node runs first, so lanes that a branch has split meet again after it.
"""

from collections import defaultdict
from collections.abc import Container, Mapping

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

# Beside the variables, a lane has its position in the batch at the start, and the number of its jumps back.
ORIGIN, _TURNS_TAKEN = OUTCOME - 1, OUTCOME - 2
_NO_TURN = np.array(0, np.int64)
# Running a CFG node on no lanes costs as much as this many more lanes do.
_LANES_OF_OVERHEAD = 1500


class Runner:
    """Runs the CFG nodes of one function, which has no `observe`. Every call must be a stop."""

    def __init__(self, interpreter: Interpreter, stops: Container[int], function: str) -> None:
        program = interpreter.cfg.program
        self.variables = (*program.globals, *program.functions[function].variables)
        self.steps = 0  # of one lane through one CFG node
        self._interpreter = interpreter
        self._nodes = interpreter.cfg.nodes
        self._stops = stops
        self._expressions = Expressions(self.variables, interpreter.wraps)
        self._tests: Memo[int, Test] = Memo(self._test)
        self._effects: Memo[int, Effect] = Memo(self._effect)
        self.kept_at: Memo[int, list[int]] = Memo(self._kept_at)
        self.calls: Memo[int, CallInLanes] = Memo(self._call)

    def run(self, starts: Mapping[int, Lanes]) -> dict[int, Lanes]:
        """Runs lanes from their first CFG nodes to their next stops. Raises GiveUp if the closures must run a lane.

        Lanes that start at a draw have their outcomes, and lanes that start at a call have their exits. The origins
        number all lanes, in the order of `starts`.
        """
        waiting: dict[int, list[Lanes]] = defaultdict(list)
        stopped: dict[int, list[Lanes]] = defaultdict(list)
        first_origin = 0
        for node, lanes in starts.items():
            lanes.arrays[ORIGIN] = np.arange(first_origin, first_origin + lanes.size)
            first_origin += lanes.size
            self._move_on(node, lanes, waiting, stopped)
        while waiting:
            node = min(waiting)
            self._move_on(node, joined(waiting.pop(node), self.kept_at[node]), waiting, stopped)
        return {node: joined(parts, self.kept_at[node]) for node, parts in sorted(stopped.items())}

    def _move_on(
        self, node: int, lanes: Lanes, waiting: dict[int, list[Lanes]], stopped: dict[int, list[Lanes]]
    ) -> None:
        for successor, moved in self._step(node, lanes):
            if successor in self._stops:
                stopped[successor].append(moved)
            elif successor > node:
                waiting[successor].append(moved)
            else:
                turns = moved.arrays[_TURNS_TAKEN] = moved.filled(moved.arrays.get(_TURNS_TAKEN, _NO_TURN) + 1)
                going_on, stopping = self._split(moved, turns < codegen.TURNS, successor, successor)
                if going_on:
                    waiting[successor].append(going_on)
                if stopping:
                    stopped[successor].append(stopping)
                self._interpreter.monitor.check()

    def _step(self, node: int, lanes: Lanes) -> list[tuple[int, Lanes]]:
        _, action, successors, _ = self._nodes[node]
        self.steps += lanes.size + _LANES_OF_OVERHEAD
        if isinstance(action, Branch):
            parts = self._split(lanes, self._tests[node](lanes, ALL), *successors)
            return [(successor, part) for successor, part in zip(successors, parts, strict=True) if part]
        if action is not None:
            self._effects[node](lanes)
        return [(successors[0], lanes)]

    def _split(self, lanes: Lanes, holds: Truths, then: int, otherwise: int) -> tuple[Lanes | None, Lanes | None]:
        """The lanes on which a test holds and the other lanes, each with the variables that are live at its next CFG
        node.
        """
        count = np.count_nonzero(holds)
        if count == holds.size:
            return lanes, None
        if not count:
            return None, lanes
        return (
            lanes.picked(holds.nonzero()[0], self.kept_at[then]),
            lanes.picked((~holds).nonzero()[0], self.kept_at[otherwise]),
        )

    def _kept_at(self, node: int) -> list[int]:
        live = self._interpreter.keys.live[node]
        return [ORIGIN, _TURNS_TAKEN, *(variable.offset for variable in self.variables if variable.mask & live)]

    def _test(self, node: int) -> Test:
        branch = self._nodes[node].action
        assert isinstance(branch, Branch)
        return self._expressions.test(branch.condition)

    def _effect(self, node: int) -> Effect:
        action = self._nodes[node].action
        if isinstance(action, ast.Call):
            return self.calls[node].returning()
        if not isinstance(action, ast.Assign | ast.Skip):
            raise GiveUp  # The run faults, or is truncated.
        return effect_of(action, self._expressions)

    def _call(self, node: int) -> CallInLanes:
        call, interpreter = self._nodes[node].action, self._interpreter
        assert isinstance(call, ast.Call)
        return CallInLanes(call, interpreter.cfg.program, interpreter.liveness.written[call.callee], self._expressions)
