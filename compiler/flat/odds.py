"""The outcomes at each point, with their probabilities as numbers of a table. That is for one frame, or for lanes."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from popac.compiler.batches.lanes import LARGEST_CELL, Cell, Lanes, Numbers, cells_in, groups_by
from popac.compiler.execute.draws import REMAINDER
from popac.compiler.execute.interpreter import Interpreter
from popac.compiler.execute.python_source import GiveUp
from popac.ir import ast
from popac.ir.common.memo import Memo
from popac.ir.popa import ONE

_MOST_REMEMBERED = 50_000


class Choices(NamedTuple):
    outcomes: Sequence[int]
    probabilities: Sequence[int]


class Spread(NamedTuple):
    """A new lane for each outcome of each old one."""

    old_lanes: Numbers
    outcomes: Numbers
    probabilities: Numbers


class OddsTable:
    def __init__(self, interpreter: Interpreter, variables: Sequence[ast.Variable]) -> None:
        self.probabilities: list[Fraction] = []
        self._interpreter = interpreter
        self._numbers: dict[tuple[int, int], int] = {}
        self._bits_read: Memo[int, int] = Memo(self._bits_read_at)
        self._cells_read: Memo[int, list[Cell]] = Memo(lambda point: cells_in(self._bits_read[point], variables))
        self._remembered: dict[tuple[int, int], Choices] = {}

    def choices(self, point: int, frame: int) -> Choices:
        """A point that draws nothing has one outcome."""
        question = point, frame & self._bits_read[point]
        if question not in self._remembered:
            if len(self._remembered) >= _MOST_REMEMBERED:
                self._remembered.clear()
            self._remembered[question] = self._choices(*question)
        return self._remembered[question]

    def spread(self, point: int, lanes: Lanes, most_lanes: int) -> Spread:
        """Asks for the choices once for each distinct input."""
        cells = self._cells_read[point]
        examples, group_of_lane = groups_by(map(lanes.row, cells), lanes.size)
        by_group = [self.choices(point, frame) for frame in lanes.frames(examples, cells)]
        sizes = np.array([len(choices.outcomes) for choices in by_group])
        size_of_lane = sizes[group_of_lane]
        if size_of_lane.sum() > most_lanes:
            raise GiveUp
        outcomes = [outcome for choices in by_group for outcome in choices.outcomes]
        if max(map(abs, outcomes)) > LARGEST_CELL:
            raise GiveUp
        probabilities = [number for choices in by_group for number in choices.probabilities]
        old_lanes = np.repeat(np.arange(lanes.size), size_of_lane)
        # The last new lane of each old one takes the last outcome of its group, and the others count back from that.
        distance = np.cumsum(sizes)[group_of_lane] - np.cumsum(size_of_lane)
        positions = np.arange(len(old_lanes)) + distance[old_lanes]
        return Spread(old_lanes, np.array(outcomes, np.int64)[positions], np.array(probabilities, np.int64)[positions])

    def without_remainders(self, point: int, spread: Spread) -> tuple[Spread, Spread]:
        """The lanes that have drawn a value, and those that have drawn the remainder of a law."""
        action = self._interpreter.cfg.points[point].action
        if not isinstance(action, ast.Assign) or not isinstance(action.value, ast.Law):
            return spread, Spread(*(row[:0] for row in spread))
        is_lost = spread.outcomes == REMAINDER
        return Spread(*(row[~is_lost] for row in spread)), Spread(*(row[is_lost] for row in spread))

    def _is_draw(self, point: int) -> bool:
        return ast.is_draw(self._interpreter.cfg.points[point].action)

    def _bits_read_at(self, point: int) -> int:
        return self._interpreter.samplers[point].reads if self._is_draw(point) else 0

    def _choices(self, point: int, frame: int) -> Choices:
        if not self._is_draw(point):
            return Choices([0], [self._number(ONE)])
        sampler = self._interpreter.samplers[point]
        outcomes, probabilities = sampler.odds(frame)
        if probabilities is None:
            size = self._interpreter.draw_budget.size_of(outcomes, sampler.place)
            return Choices(outcomes, [self._number(Fraction(1, size))] * size)
        return Choices(outcomes, [self._number(probability) for probability in probabilities])

    def _number(self, probability: Fraction) -> int:
        number = self._numbers.setdefault(probability.as_integer_ratio(), len(self._numbers))
        if number == len(self.probabilities):
            self.probabilities.append(probability)
        return number
