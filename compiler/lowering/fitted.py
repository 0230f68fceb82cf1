"""The machine of -O2, which is fitted to one question: it makes a state only where that question could notice.

A `stm` state stands for a whole run of positions with its letter, invisible calls included.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

from popac.compiler.flow.slicing import Slice
from popac.compiler.flow.visibility import invisible_calls
from popac.compiler.logic.relevance import Relevance, settles_early
from popac.compiler.logic.residual import verdict_here
from popac.compiler.lowering.collapse import Collapser
from popac.compiler.lowering.evaluate import Evaluate, Wraps, evaluator
from popac.compiler.lowering.letters import Letters
from popac.compiler.lowering.machine import Machine, Outcomes, Slot
from popac.compiler.lowering.stretches import jump_tables
from popac.compiler.summary.search import Blocked
from popac.ir import ast
from popac.ir.formula import Formula
from popac.ir.limits import Monitor
from popac.ir.popa import CALL_MATRIX, STM


class Fit(NamedTuple):
    """With `one_exit`, only the `ret` states of the entry function tell the `observed` values apart."""

    part: Slice
    relevance: Relevance
    propositions: Sequence[ast.Proposition]
    observed: Sequence[ast.Expression]
    formula: Formula | None  # if nothing else is asked, so that a run may stop at its verdict
    one_exit: bool


class FittedMachine(Machine):
    def __init__(self, fit: Fit, wraps: Wraps, monitor: Monitor) -> None:
        part, relevance, cfg = fit.part, fit.relevance, fit.part.cfg
        invisible = invisible_calls(part, relevance, fit.propositions)
        letters = Letters(cfg, fit.propositions, wraps, relevance.asked)
        super().__init__(cfg, part.liveness, letters, wraps, monitor, spare_slots=len(invisible) + 1)
        tables = jump_tables(cfg)
        for index, jump in tables.items():
            self.tests[index] = jump
        real_calls = {index: self._add(self.slots[index], self.live[index]) for index in sorted(invisible)}
        self.halt = self._add(self._leaf(STM, None, None, len(self.slots)), 0)
        self.shown += self.live[len(self.shown) :]
        self.collapser = Collapser(self, part, real_calls, tables, self._settle)
        self._outcomes = cache(self.collapser.outcomes)
        pad = self.slots[self.halt].move
        for index, (function, action, _, place) in enumerate(cfg.points):
            is_stm = isinstance(action, ast.Assign | ast.Skip) and not action.is_silent
            if (is_stm and function not in relevance.stepwise) or index in invisible:
                self.slots[index] = Slot(
                    STM, function, place, pad, partial(self._collapse, index), draw=self.slots[index].draw
                )
        self._return = cfg.returns[self.entry]
        self._same_return = self._return_merger(fit)
        if fit.formula and settles_early(fit.formula):
            self.is_settled = self._verdict(fit.formula)

    def _collapse(self, index: int, frame: int, exit_key: int) -> Outcomes:
        return self._outcomes(frame << self.shift | index)

    def _settle(self, key: int) -> int:
        key = self.advance(key & self.low, key >> self.shift)
        return self.key(self._return, self._same_return(key >> self.shift)) if key & self.low == self._return else key

    def _return_merger(self, fit: Fit) -> Evaluate:
        """Maps a frame at the last `ret` to the first one seen with the same letters and values. Sets up the exit
        too."""
        if self.liveness.final_tests is None:
            return lambda frame: frame
        values = [evaluator(expression, self.wraps) for expression in fit.observed]
        letter, first = self.labellers[self._return], dict[tuple[int, ...], int]()

        def merged(frame: int) -> int:
            try:
                return first.setdefault((letter(frame), self._final(frame), *[value(frame) for value in values]), frame)
            except Blocked:
                return frame  # The fault is reported where the value is asked for.

        exit_slot, self.has_one_exit = self.exits[self.entry], fit.one_exit
        if fit.observed:
            move = (lambda frame: exit_slot) if fit.one_exit else (lambda frame: self.key(exit_slot, merged(frame)))
            self.slots[self._return] = self.slots[self._return]._replace(move=move)
        self.shown[self._return] = 0
        return merged

    def _verdict(self, formula: Formula) -> Callable[[int, int], bool]:
        @cache
        def is_settled(label: int, holds: int) -> bool:
            true = {CALL_MATRIX.labels[label], *(name for at, name in enumerate(self.letters.names) if holds >> at & 1)}
            return verdict_here(formula, true.__contains__) is not None

        return is_settled
