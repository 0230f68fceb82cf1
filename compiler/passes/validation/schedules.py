"""Chooses the outcomes of draws for a validating run.

Every outcome of positive probability makes a valid test, so the true probabilities are ignored. Runs that keep choosing
alike end a long loop quickly, or drive a counter far beyond where a likely run gets.
"""

import random
from collections import Counter
from collections.abc import Callable
from typing import TypeAlias

# From the CFG node of a draw and its number of outcomes, to the index of an outcome. Each serves one run.
Schedule: TypeAlias = Callable[[int, int], int]

SCHEDULES = 5
_STEPS_PER_VISIT_BEFORE_TURNING = 70
# After turning, one visit in this many still goes the old way. So a `query` that needs the old outcome is left too.
_PERIOD = 4
_BIAS = 0.8
_CHANCE_OF_A_NEW_FAVOURITE = 0.05


def schedule_for(number: int, steps: int) -> Schedule:
    """One of the schedules, for a run of so many steps. The same arguments give the same run."""
    visits_before_turning = steps // _STEPS_PER_VISIT_BEFORE_TURNING
    if number == 0:
        return lambda node, outcomes: 0
    if number == 1:
        return lambda node, outcomes: outcomes - 1
    if number in (2, 3):
        return _there_and_back(visits_before_turning, starts_with_the_first=number == 2)
    return _biased(random.Random(steps))


def _there_and_back(visits_before_turning: int, starts_with_the_first: bool) -> Schedule:
    """A schedule in which each draw takes its first or last outcome for a while, and then mostly the opposite."""
    visits: Counter[int] = Counter()

    def choose(node: int, outcomes: int) -> int:
        visits[node] += 1
        has_turned = visits[node] > visits_before_turning and visits[node] % _PERIOD != 0
        return 0 if starts_with_the_first != has_turned else outcomes - 1

    return choose


def _biased(generator: random.Random) -> Schedule:
    """A schedule in which each draw has a favourite outcome, which changes now and then."""
    favourites: dict[int, int] = {}

    def choose(node: int, outcomes: int) -> int:
        if node not in favourites or generator.random() < _CHANCE_OF_A_NEW_FAVOURITE:
            favourites[node] = generator.randrange(outcomes)
        if generator.random() < _BIAS:
            return min(favourites[node], outcomes - 1)
        return generator.randrange(outcomes)

    return choose
