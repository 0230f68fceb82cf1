"""Runs the deterministic stretches between draws: with closures at first, and as compiled code once they are hot."""

from collections.abc import Callable, Container, Iterable
from functools import cache
from typing import TypeAlias

from popac.compiler.lowering.codegen import TURNS, GiveUp, compiled, points_after
from popac.compiler.lowering.evaluate import Evaluate, Overflow, evaluator
from popac.compiler.lowering.machine import Machine
from popac.ir import ast
from popac.ir.cfg import Branch, Cfg

# From a key and the value that its point draws, if any, to the key at the next stop.
Stretch: TypeAlias = Callable[[int, int], int]

# Compiling a point costs about as much as running it this many times by closures.
STEPS_BEFORE_COMPILING = 150
_LEAST_SIZE = 4
_SHORTEST_TABLE = 6


class Stretches:
    """A stretch runs its first point whatever that is, and ends before any of the `stops`."""

    def __init__(self, machine: Machine, stops: Container[int], tables: Iterable[int]) -> None:
        self.machine, self.stops = machine, stops
        self._steps: dict[int, int] = {}  # how many the closures have run, from each start
        self._size = cache(lambda start: len(points_after(machine.cfg, start, stops)))
        self._compiled: dict[int, Stretch | None] = dict.fromkeys(tables)  # A table beats any chain of tests.

    def fastest(self, start: int, runs: int) -> Stretch:
        """For that many more runs. Compiled code may raise one of GIVING_UP; then `careful` does the job."""
        if start not in self._compiled:
            steps = self._steps.get(start, 0) + _LEAST_SIZE * runs
            if steps < STEPS_BEFORE_COMPILING * _LEAST_SIZE or steps < STEPS_BEFORE_COMPILING * self._size(start):
                return self.careful
            self._compiled[start] = compiled(self.machine, start, self.stops)
        return self._compiled[start] or self.careful

    def run(self, key: int) -> int:
        try:
            return (self._compiled.get(start := key & self.machine.low) or self.fastest(start, 1))(key, 0)
        except GIVING_UP:
            return self.careful(key, 0)

    def careful(self, key: int, drawn: int) -> int:
        machine, stops = self.machine, self.stops
        start = slot = key & machine.low
        frame, points, tests, steps, turns = key >> machine.shift, machine.cfg.points, machine.tests, 0, TURNS
        while True:
            if test := tests[slot]:
                after = test(frame)
            else:
                try:
                    after, frame = points[slot].successors[0], machine.effects[slot](frame, drawn)
                except Overflow as error:
                    return machine.overflowed(error)
            steps, turns = steps + 1, turns - (after <= slot)
            if (slot := after) in stops or not turns:
                self._steps[start] = self._steps.get(start, 0) + steps
                return (frame & machine.live[slot]) << machine.shift | slot


GIVING_UP = (GiveUp, ZeroDivisionError)


def jump_tables(cfg: Cfg) -> dict[int, Evaluate]:
    """For the first test of each long chain `if (x == 1) ... else if (x == 2) ...`, the function to its target."""
    tables, chained = {}, set()
    for first, point in enumerate(cfg.points):
        if first in chained or not (case := _case(point.action)):
            continue
        targets: dict[int, int] = {}
        index, previous = first, -1
        while index > previous and (own := _case(cfg.points[index].action)) and own[0].variable == case[0].variable:
            chained.add(previous := index)
            targets.setdefault(own[1], cfg.points[index].successors[0])
            index = cfg.points[index].successors[1]
        if len(targets) >= _SHORTEST_TABLE:
            tables[first] = _jump(evaluator(case[0], {}), targets, index)
    return tables


def _jump(value: Evaluate, targets: dict[int, int], otherwise: int) -> Evaluate:
    return lambda frame: targets.get(value(frame), otherwise)


def _case(action: object) -> tuple[ast.Load, int] | None:
    match action:
        case Branch(ast.Operation("==", (ast.Load(_, None) as load, ast.Constant(value)), _, _, None)):
            return load, value
        case Branch(ast.Operation("==", (ast.Convert(ast.Load(_, None) as load, own), ast.Constant(value)))):
            return (load, value) if own.least <= load.type.least and load.type.most <= own.most else None
    return None
