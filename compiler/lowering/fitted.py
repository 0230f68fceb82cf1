"""The machine of -O2, which is fitted to one question: it makes a state only where that question could notice.

A `stm` state stands for a whole run of positions with its letter, invisible calls included.
"""

from collections.abc import Callable, Container, Iterable, Sequence
from functools import cache, partial
from typing import NamedTuple

from popac.compiler.flow.slicing import Slice
from popac.compiler.flow.visibility import invisible_calls
from popac.compiler.logic.relevance import Relevance, settles_early
from popac.compiler.logic.residual import verdict_here
from popac.compiler.lowering.collapse import FRAMES_PER_STATE, Collapser
from popac.compiler.lowering.evaluate import Evaluate, Overflow, Wraps, evaluator
from popac.compiler.lowering.letters import Letters
from popac.compiler.lowering.machine import Machine, Outcomes, Slot
from popac.compiler.lowering.stops import stops_of
from popac.compiler.lowering.stretches import jump_tables
from popac.compiler.summary.search import Blocked
from popac.ir import ast
from popac.ir.formula import Formula
from popac.ir.limits import Monitor
from popac.ir.popa import CALL_MATRIX, ONE, STM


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
        self.relevance, self.invisible = relevance, invisible_calls(part, relevance, fit.propositions)
        letters = Letters(cfg, fit.propositions, wraps, relevance.asked)
        super().__init__(cfg, part.liveness, letters, wraps, monitor, len(self.invisible) + len(cfg.returns) + 1)
        tables = jump_tables(cfg)
        for index, jump in tables.items():
            self.tests[index] = jump
        self.halt = self._add(self._leaf(STM, None, None, len(self.live)), 0)
        self._last_stm = {
            index: self._add(self._leaf(STM, function, cfg.points[index].place, index), self.live[index])
            for function, index in cfg.returns.items()
        }
        # The point of an invisible call is a `stm`. A slot of its own makes the call in full, where that is needed.
        self._invisible_at = dict(enumerate(sorted(self.invisible), len(self.live)))
        self.live += [self.live[index] for index in self._invisible_at.values()]
        self.tests += [None] * len(self.invisible)
        self.shown += self.live[len(self.shown) :]
        stops = stops_of(part, self.invisible, tables, (self.fail, self.abort, self.beyond))
        self.collapser = Collapser(
            self, stops, {index: slot for slot, index in self._invisible_at.items()}, self._settle
        )
        self._outcomes = cache(self.collapser.outcomes)
        self._return = cfg.returns[self.entry]
        self._same_return = self._return_merger(fit)
        if fit.formula and settles_early(fit.formula):
            self.is_settled = self._verdict(fit.formula)

    def effort(self) -> int:
        return self.collapser.work // FRAMES_PER_STATE

    def passed(self) -> Iterable[int]:
        return reversed(self.collapser.met)

    def _slot(self, index: int) -> Slot:
        if index >= len(self.cfg.points):
            return super()._slot(self._invisible_at[index])
        function, action, _, place = self.cfg.points[index]
        is_stm = isinstance(action, ast.Assign | ast.Skip) and not action.is_silent
        if (is_stm and function not in self.relevance.stepwise) or index in self.invisible:
            pad, draw = self.pad, super()._slot(index).draw if is_stm else None
            return Slot(STM, function, place, lambda frame: pad, partial(self._collapse, index), draw=draw)
        slot = super()._slot(index)
        return self._without_idle_states(slot, self.relevance.idle) if isinstance(action, ast.Call) else slot

    def _collapse(self, index: int, frame: int, exit_key: int) -> Outcomes:
        return self._outcomes(frame << self.shift | index)

    def _without_idle_states(self, call: Slot, idle: Container[str]) -> Slot:
        move = partial(self._enter, call.move) if call.callee in idle else call.move
        return call._replace(move=move, pop=partial(self._resume, call.pop) if call.function in idle else call.pop)

    def _enter(self, move: Evaluate, frame: int) -> int:
        """Idle positions that lead straight to a visible one are skipped, but for one that keeps a body from being
        empty."""
        key, stops = move(frame), self.collapser.stops
        if (
            key & self.low in stops.ends
            or (slot := (reached := self.collapser.chase(key)) & self.low) not in stops.ends
        ):
            return key
        if slot in self._last_stm:
            return reached - slot + self._last_stm[slot]
        return key if slot in (self.fail, self.abort, self.beyond) else reached

    def _resume(self, pop: Callable[[int, int], Outcomes], frame: int, exit_key: int) -> Outcomes:
        """After a call the body is no longer empty, so idle positions need no state if they lead straight to one."""
        ((key, _),) = outcomes = pop(frame, exit_key)
        ends = self.collapser.stops.ends
        if key & self.low not in ends and (reached := self.collapser.chase(key)) & self.low in ends:
            return ((self._settle(reached), ONE),)
        return outcomes

    def _settle(self, key: int) -> int:
        try:
            key = self.advance(key & self.low, key >> self.shift)
        except Overflow as error:
            return self.overflowed(error)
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
