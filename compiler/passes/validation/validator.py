"""Validates the rewrites behind an answer, in rounds of ever longer runs.

This is a test on some runs, and no proof. The first round is short, and always runs before a model is used. The later
rounds share what is left of a small part of the query's time.
"""

import time
from collections.abc import Iterable, Iterator

from popac.compiler.passes.manager import Rewrite
from popac.compiler.passes.unit import Unit
from popac.compiler.passes.validation.executor import Executor
from popac.compiler.passes.validation.runs import Difference, compare_runs, coupled_runs
from popac.compiler.passes.validation.schedules import SCHEDULES, Schedule, schedule_for
from popac.ir.common.diagnostics import failed_pass
from popac.ir.common.limits import Monitor

STEPS_OF_THE_FIRST_ROUND = 350
_GROWTH = 4
_ROUNDS = 6


class Validator:
    """Validates all rewrites of one query. A difference raises Miscompiled."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._executors: dict[int, Executor] = {}  # by the id of the unit, which the executor keeps alive
        # By the id of the unit after a rewrite: the most time that a comparison has taken per step allowed.
        self._seconds_per_step: dict[int, float] = {}

    def validate_briefly(self, rewrites: Iterable[Rewrite]) -> None:
        """Runs the first round, for the rewrites that have not had that round."""
        for rewrite in rewrites:
            if rewrite.changes_the_cfg and id(rewrite.after) not in self._seconds_per_step:
                for schedule in range(SCHEDULES):
                    self._compare(rewrite, schedule, STEPS_OF_THE_FIRST_ROUND)

    def validate_further(self, rewrites: Iterable[Rewrite], seconds: float) -> None:
        """Runs as many of the later rounds as are expected to fit in so much time."""
        deadline = time.monotonic() + seconds
        for rewrite, schedule, steps in _later_runs([rewrite for rewrite in rewrites if rewrite.changes_the_cfg]):
            expected_seconds = steps * self._seconds_per_step[id(rewrite.after)]
            if time.monotonic() + expected_seconds > deadline or self._monitor.has_timed_out:
                return
            self._compare(rewrite, schedule, steps)

    def _compare(self, rewrite: Rewrite, schedule_number: int, steps: int) -> None:
        started, schedule = time.monotonic(), schedule_for(schedule_number, steps)
        try:
            compare(rewrite, self._executor_of(rewrite.before), self._executor_of(rewrite.after), schedule, steps)
        except Difference as difference:
            raise failed_pass(rewrite.by.name, difference.message, difference.place) from None
        pace = (time.monotonic() - started) / steps
        self._seconds_per_step[id(rewrite.after)] = max(pace, self._seconds_per_step.get(id(rewrite.after), 0.0))

    def _executor_of(self, unit: Unit) -> Executor:
        if id(unit) not in self._executors:
            self._executors[id(unit)] = Executor(unit)
        return self._executors[id(unit)]


def compare(rewrite: Rewrite, before: Executor, after: Executor, schedule: Schedule, steps: int) -> None:
    """Makes the comparison that suits the pass, on one schedule."""
    if rewrite.by.comparison == "distributions":
        from popac.compiler.passes.validation.distributions import compare_distributions

        compare_distributions(before, after, schedule, steps)
        return
    first, second = coupled_runs(before, after, schedule, steps)
    if rewrite.by.comparison == "answers":
        from popac.compiler.passes.validation.answers import compare_answers

        compare_answers(rewrite.before, rewrite.after, first, second)
    else:
        compare_runs(rewrite.before, rewrite.after, first, second)


def _later_runs(rewrites: list[Rewrite]) -> Iterator[tuple[Rewrite, int, int]]:
    """The later runs, each as the number of its schedule and its steps. The schedules that vary most come first."""
    for round_number in range(1, _ROUNDS):
        for schedule in reversed(range(SCHEDULES)):
            for rewrite in rewrites:
                yield rewrite, schedule, STEPS_OF_THE_FIRST_ROUND * _GROWTH**round_number
