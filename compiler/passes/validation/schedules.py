"""Chooses the outcomes of draws for a validating run.

Every outcome of positive probability makes a valid test, so the true probabilities are ignored. Runs that keep choosing
alike end a long loop quickly, or drive a counter far beyond where a likely run gets.
"""

import random
from collections.abc import Callable
from typing import TypeAlias

# From the point of a draw, its number of outcomes and the share of the steps that is spent, to an outcome's index.
Schedule: TypeAlias = Callable[[int, int, float], int]

_SHARE_BEFORE_TURNING = 1 / 3
_BIAS = 0.8
_CHANCE_OF_A_NEW_FAVOURITE = 0.03


def schedules_for(seed: int) -> list[Schedule]:
    """The fixed schedules, and a biased random one. The same seed gives the same runs."""
    return [_first_then_last, _last_then_first, _biased(random.Random(seed))]


def _first_then_last(point: int, outcomes: int, spent: float) -> int:
    return 0 if spent < _SHARE_BEFORE_TURNING else outcomes - 1


def _last_then_first(point: int, outcomes: int, spent: float) -> int:
    return outcomes - 1 if spent < _SHARE_BEFORE_TURNING else 0


def _biased(generator: random.Random) -> Schedule:
    """Each draw has a favourite outcome, which changes now and then."""
    favourites: dict[int, int] = {}

    def choose(point: int, outcomes: int, spent: float) -> int:
        if point not in favourites or generator.random() < _CHANCE_OF_A_NEW_FAVOURITE:
            favourites[point] = generator.randrange(outcomes)
        if generator.random() < _BIAS:
            return min(favourites[point], outcomes - 1)
        return generator.randrange(outcomes)

    return choose
