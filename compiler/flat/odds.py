"""The outcomes at each point, with their probabilities as numbers of a table. That is for one frame, or for lanes."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from popac.compiler.batches import ratios
from popac.compiler.batches.expressions import Expressions
from popac.compiler.batches.lanes import LARGEST_CELL, Cell, Lanes, Numbers, cells_in, groups_by
from popac.compiler.batches.ratios import Ratios
from popac.compiler.execute.draws import REMAINDER
from popac.compiler.execute.interpreter import Interpreter
from popac.compiler.execute.python_source import GiveUp
from popac.compiler.execute.segments import AUDIT_PERIOD
from popac.ir import ast
from popac.ir.common.diagnostics import failed_audit
from popac.ir.common.memo import Memo
from popac.ir.graph import Blocked

_MOST_REMEMBERED = 50_000
FEWEST_INPUTS_FOR_ARRAYS = 40


class Choices(NamedTuple):
    outcomes: Sequence[int]
    probabilities: Sequence[int]


class Fanout(NamedTuple):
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
        self._expressions = Expressions(variables, interpreter.wraps)
        self._in_arrays: Memo[int, Callable[[Lanes], list[Ratios]] | None] = Memo(self._compiled_choice)

    def choices(self, point: int, frame: int) -> Choices:
        """A point that draws nothing has one outcome."""
        question = point, frame & self._bits_read[point]
        if question not in self._remembered:
            if len(self._remembered) >= _MOST_REMEMBERED:
                self._remembered.clear()
            self._remembered[question] = self._choices(*question)
        return self._remembered[question]

    def spread(self, point: int, lanes: Lanes, most_lanes: int) -> Fanout:
        """Works out the choices once for each distinct input, or in arrays if there are many."""
        cells = self._cells_read[point]
        examples, group_of_lane = groups_by(map(lanes.row, cells), lanes.size)
        if len(examples) >= FEWEST_INPUTS_FOR_ARRAYS and (probabilities_of := self._in_arrays[point]):
            with suppress(GiveUp):
                return self._spread_in_arrays(point, lanes, probabilities_of(lanes))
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
        return Fanout(old_lanes, np.array(outcomes, np.int64)[positions], np.array(probabilities, np.int64)[positions])

    def without_remainders(self, point: int, spread: Fanout) -> tuple[Fanout, Fanout]:
        """The lanes that have drawn a value, and those that have drawn the remainder of a law."""
        action = self._interpreter.cfg.points[point].action
        if not isinstance(action, ast.Assign) or not isinstance(action.value, ast.Law):
            return spread, Fanout(*(row[:0] for row in spread))
        is_lost = spread.outcomes == REMAINDER
        return Fanout(*(row[~is_lost] for row in spread)), Fanout(*(row[is_lost] for row in spread))

    def _compiled_choice(self, point: int) -> Callable[[Lanes], list[Ratios]] | None:
        action = self._interpreter.cfg.points[point].action
        if isinstance(action, ast.Assign) and isinstance(action.value, ast.Categorical):
            return ratios.probabilities_of(action.value, self._expressions)
        return None

    def _spread_in_arrays(self, point: int, lanes: Lanes, by_outcome: Sequence[Ratios]) -> Fanout:
        numerators, denominators = (np.stack(rows, axis=1) for rows in zip(*by_outcome, strict=True))
        old_lanes, outcomes = np.nonzero(numerators)
        pairs = numerators[old_lanes, outcomes], denominators[old_lanes, outcomes]
        examples, group_of_lane = groups_by(pairs, len(old_lanes))
        distinct = zip(*(row[examples].tolist() for row in pairs), strict=True)
        numbers = np.array([self._number(ratio) for ratio in distinct], np.int64)
        spread = Fanout(old_lanes, outcomes, numbers[group_of_lane])
        self._audit(point, lanes, spread)
        return spread

    def _audit(self, point: int, lanes: Lanes, spread: Fanout) -> None:
        """No certificate covers the probabilities, so the closures work out some of each batch too."""
        sample = np.arange(lanes.size // 2 % AUDIT_PERIOD, lanes.size, AUDIT_PERIOD)
        for lane, frame in zip(sample.tolist(), lanes.frames(sample, self._cells_read[point]), strict=True):
            rows = slice(*np.searchsorted(spread.old_lanes, [lane, lane + 1]))
            plain = None
            with suppress(Blocked):
                plain = self.choices(point, frame)
            if plain != Choices(spread.outcomes[rows].tolist(), spread.probabilities[rows].tolist()):
                raise failed_audit(self._interpreter.cfg.points[point].place)

    def _is_draw(self, point: int) -> bool:
        return ast.is_draw(self._interpreter.cfg.points[point].action)

    def _bits_read_at(self, point: int) -> int:
        return self._interpreter.samplers[point].reads if self._is_draw(point) else 0

    def _choices(self, point: int, frame: int) -> Choices:
        if not self._is_draw(point):
            return Choices([0], [self._number((1, 1))])
        sampler = self._interpreter.samplers[point]
        outcomes, probabilities = sampler.odds(frame)
        if probabilities is None:
            size = self._interpreter.draw_budget.size_of(outcomes, sampler.place)
            return Choices(outcomes, [self._number((1, size))] * size)
        return Choices(
            outcomes, [self._number(probability.as_integer_ratio(), probability) for probability in probabilities]
        )

    def _number(self, ratio: tuple[int, int], probability: Fraction | None = None) -> int:
        """That of a probability in lowest terms. A long one is better given as a fraction too, than reduced again."""
        number = self._numbers.setdefault(ratio, len(self._numbers))
        if number == len(self.probabilities):
            self.probabilities.append(probability or Fraction(*ratio))
        return number
