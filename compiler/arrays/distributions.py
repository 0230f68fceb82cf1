"""The outcomes of each draw with their probabilities, for one valuation or for many lanes.

Equal probabilities share one entry in a table, so an edge stores only the index of its probability. The closures in
`execute/draws.py` define each distribution. This module either asks them once for each distinct input, or computes the
probabilities in arrays and audits a sample of the lanes against the closures.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np

from popac.compiler.arrays.batches import ratios
from popac.compiler.arrays.batches.expressions import Expressions
from popac.compiler.arrays.batches.lanes import LARGEST_CELL, Cell, Lanes, Numbers, cells_in, groups_by
from popac.compiler.arrays.batches.ratios import Ratios
from popac.compiler.execute.draws import TAIL
from popac.compiler.execute.interpreter import Interpreter
from popac.compiler.execute.python_source import GiveUp
from popac.compiler.execute.segments import AUDIT_PERIOD
from popac.ir import ast
from popac.ir.common.diagnostics import failed_audit
from popac.ir.common.memo import Memo
from popac.ir.graph import Blocked

_MOST_REMEMBERED = 50_000
_MOST_INPUTS = 8192
FEWEST_INPUTS_FOR_ARRAYS = 40


class Choices(NamedTuple):
    """The outcomes of positive probability at one state."""

    outcomes: Sequence[int]
    probabilities: Sequence[int]  # as indices in the table


class Fanout(NamedTuple):
    """A new lane for each outcome of each old lane."""

    old_lanes: Numbers
    outcomes: Numbers
    probabilities: Numbers  # as indices in the table


class _Outcomes(NamedTuple):
    """The outcomes of several groups of lanes, one group after the other."""

    sizes: Numbers  # by group
    ends: Numbers  # by group, the position after its last outcome
    outcomes: Numbers
    probabilities: Numbers


def _no_outcomes(node: int) -> _Outcomes:
    return _Outcomes(*(np.zeros(length, np.int64) for length in (_MOST_INPUTS, _MOST_INPUTS, 0, 0)))


def _with(kept: _Outcomes, groups: Numbers, new: _Outcomes) -> _Outcomes:
    """The `kept` outcomes, with the outcomes of more groups. This function changes the arrays of `kept`."""
    kept.sizes[groups], kept.ends[groups] = new.sizes, len(kept.outcomes) + new.ends
    outcomes = np.concatenate([kept.outcomes, new.outcomes])
    return kept._replace(outcomes=outcomes, probabilities=np.concatenate([kept.probabilities, new.probabilities]))


class ProbabilityTable:
    def __init__(self, interpreter: Interpreter) -> None:
        self.probabilities: list[Fraction] = []
        self._interpreter, self._nodes = interpreter, interpreter.cfg.nodes
        self._indices: dict[tuple[int, int], int] = {}  # by numerator and denominator
        self._bits_read: Memo[int, int] = Memo(self._bits_read_at)
        self._cells_read: Memo[int, list[Cell]] = Memo(
            lambda node: cells_in(self._bits_read[node], self._variables_at(node))
        )
        self._remembered: dict[
            tuple[int, int], Choices
        ] = {}  # by the CFG node, and the bits of the valuation that it reads
        self._in_arrays: Memo[int, Callable[[Lanes], list[Ratios]] | None] = Memo(self._compiled_choice)
        self._kept_by_input: Memo[int, _Outcomes] = Memo(_no_outcomes)  # by CFG node
        self.certainty = self._index_of((1, 1))

    def choices(self, node: int, valuation: int) -> Choices:
        """The outcomes at one state. A CFG node that draws nothing has one outcome."""
        inputs = node, valuation & self._bits_read[node]
        if inputs not in self._remembered:
            if len(self._remembered) >= _MOST_REMEMBERED:
                self._remembered.clear()
            self._remembered[inputs] = self._choices(*inputs)
        return self._remembered[inputs]

    def fanout(self, node: int, lanes: Lanes, most_lanes: int) -> Fanout:
        """The outcomes of all lanes. The distribution is worked out once for each distinct input that it reads."""
        outcomes, group_of_lane = self._outcomes_by_group(node, lanes)
        size_of_lane = outcomes.sizes[group_of_lane]
        ends = size_of_lane.cumsum()
        if ends[-1] > most_lanes:
            raise GiveUp
        old_lanes = np.arange(lanes.size).repeat(size_of_lane)
        # The last new lane of an old lane takes the last outcome of its group, and the others count back from there.
        positions = np.arange(len(old_lanes)) + (outcomes.ends[group_of_lane] - ends).repeat(size_of_lane)
        return Fanout(old_lanes, outcomes.outcomes[positions], outcomes.probabilities[positions])

    def without_tails(self, node: int, fanout: Fanout) -> tuple[Fanout, Fanout | None]:
        """The lanes that have drawn a value, and the lanes that have drawn the tail which a table lacks, if any."""
        action = self._nodes[node].action
        if (
            not isinstance(action, ast.Assign)
            or not isinstance(action.value, ast.TabulatedDraw)
            or action.value.keeps_tail
        ):
            return fanout, None
        is_tail = fanout.outcomes == TAIL
        if not is_tail.any():
            return fanout, None
        return Fanout(*(row[~is_tail] for row in fanout)), Fanout(*(row[is_tail] for row in fanout))

    def _outcomes_by_group(self, node: int, lanes: Lanes) -> tuple[_Outcomes, Numbers]:
        """The outcomes for some groups of lanes, and the group of each lane.

        Most draws read one small number at most. That number is then the group, and its outcomes are kept for later.
        """
        cells, kept = self._cells_read[node], self._kept_by_input[node]
        if len(cells) <= 1 and len(kept.outcomes) < _MOST_REMEMBERED:
            inputs = lanes.row(cells[0]) if cells else np.zeros(lanes.size, np.int64)
            if inputs.min() >= 0 and inputs.max() < _MOST_INPUTS:
                (unknown,) = (kept.sizes[inputs] == 0).nonzero()
                if len(unknown):
                    examples = unknown[groups_by([inputs[unknown]], len(unknown)).examples]
                    kept = self._kept_by_input[node] = _with(
                        kept, inputs[examples], self._outcomes_of(node, lanes, examples)
                    )
                return kept, inputs
        examples, group_of_lane = groups_by(map(lanes.row, cells), lanes.size)
        return self._outcomes_of(node, lanes, examples), group_of_lane

    def _outcomes_of(self, node: int, lanes: Lanes, examples: Numbers) -> _Outcomes:
        """The outcomes of some lanes, each of which is a group."""
        cells = self._cells_read[node]
        if len(examples) >= FEWEST_INPUTS_FOR_ARRAYS and (probabilities_of := self._in_arrays[node]):
            inputs = lanes.picked(examples, [cell.variable.offset for cell in cells])
            with suppress(GiveUp):
                return self._outcomes_in_arrays(node, inputs, probabilities_of(inputs))
        by_lane = [self.choices(node, valuation) for valuation in lanes.valuations(examples, cells)]
        sizes = [len(choices.outcomes) for choices in by_lane]
        if sum(sizes) > self._interpreter.monitor.max_states:
            raise GiveUp
        outcomes = list(chain.from_iterable(choices.outcomes for choices in by_lane))
        if max(outcomes) > LARGEST_CELL or min(outcomes) < -LARGEST_CELL:
            raise GiveUp
        probabilities = list(chain.from_iterable(choices.probabilities for choices in by_lane))
        return _Outcomes(
            np.array(sizes), np.cumsum(sizes), np.array(outcomes, np.int64), np.array(probabilities, np.int64)
        )

    def _compiled_choice(self, node: int) -> Callable[[Lanes], list[Ratios]] | None:
        action = self._nodes[node].action
        if isinstance(action, ast.Assign) and isinstance(action.value, ast.Categorical):
            return ratios.probabilities_of(action.value, Expressions(self._variables_at(node), self._interpreter.wraps))
        return None

    def _outcomes_in_arrays(self, node: int, lanes: Lanes, by_outcome: Sequence[Ratios]) -> _Outcomes:
        numerators, denominators = (np.stack(rows, axis=1) for rows in zip(*by_outcome, strict=True))
        old_lanes, outcomes = np.nonzero(numerators)
        all_ratios = list(
            zip(*(rows[old_lanes, outcomes].tolist() for rows in (numerators, denominators)), strict=True)
        )
        indices = np.fromiter(map(self._indices.get, all_ratios, repeat(-1)), np.int64, len(all_ratios))
        for position in np.flatnonzero(indices < 0).tolist():
            indices[position] = self._index_of(all_ratios[position])
        fanout = Fanout(old_lanes, outcomes, indices)
        self._audit(node, lanes, fanout)
        sizes = np.bincount(old_lanes, minlength=lanes.size)
        return _Outcomes(sizes, sizes.cumsum(), outcomes, fanout.probabilities)

    def _audit(self, node: int, lanes: Lanes, fanout: Fanout) -> None:
        """Compares some lanes of a batch with the closures, because no certificate covers the probabilities."""
        sample = np.arange(lanes.size // 2 % AUDIT_PERIOD, lanes.size, AUDIT_PERIOD)
        for lane, valuation in zip(sample.tolist(), lanes.valuations(sample, self._cells_read[node]), strict=True):
            rows = slice(*np.searchsorted(fanout.old_lanes, [lane, lane + 1]))
            by_closures = None
            with suppress(Blocked):
                by_closures = self.choices(node, valuation)
            if by_closures != Choices(fanout.outcomes[rows].tolist(), fanout.probabilities[rows].tolist()):
                raise failed_audit(self._nodes[node].place)

    def _variables_at(self, node: int) -> tuple[ast.Variable, ...]:
        program = self._interpreter.cfg.program
        return (*program.globals, *program.functions[self._nodes[node].function].variables)

    def _bits_read_at(self, node: int) -> int:
        return self._interpreter.samplers[node].reads if ast.is_draw(self._nodes[node].action) else 0

    def _choices(self, node: int, valuation: int) -> Choices:
        if not ast.is_draw(self._nodes[node].action):
            return Choices([0], [self.certainty])
        sampler = self._interpreter.samplers[node]
        outcomes, probabilities = sampler.distribution(valuation)
        if probabilities is None:
            size = self._interpreter.draw_budget.size_of(outcomes, sampler.place)
            return Choices(outcomes, [self._index_of((1, size))] * size)
        return Choices(outcomes, [self._index_of(fraction.as_integer_ratio(), fraction) for fraction in probabilities])

    def _index_of(self, ratio: tuple[int, int], probability: Fraction | None = None) -> int:
        """The index of a probability in the table. `ratio` must be in lowest terms.

        Pass the Fraction too if you have it, because building one from a long ratio repeats the gcd.
        """
        index = self._indices.setdefault(ratio, len(self._indices))
        if index == len(self.probabilities):
            self.probabilities.append(probability or Fraction(*ratio))
        return index
