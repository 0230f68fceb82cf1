"""Keeps collapses from doing each other's work again.

All runs that reach a state share it, but they do not share the valuations inside a collapse. So each new valuation
earns an allowance, and each valuation that an earlier collapse has passed spends the allowance. Once the allowance is
spent, such a valuation becomes a state.
"""

from collections.abc import Iterable

from popac.compiler.optimise.weights import Weights

ALLOWANCE_FOR_A_NEW_VALUATION = 8
# A call that cannot be collapsed needs states at each of its sites, so it may repeat a few valuations for nothing.
_FREE_IN_A_CALL = 64
_STATE = 0


class Sharing:
    def __init__(self) -> None:
        self.last_met_by: dict[int, int] = {}  # for each key, the number of a collapse, or _STATE
        self.allowance = 0
        self.collapses = 0

    def add_states(self, keys: Iterable[int]) -> None:
        self.last_met_by.update(dict.fromkeys(keys, _STATE))


class Visit:
    """One collapse's view of the valuations that have been met."""

    def __init__(self, sharing: Sharing, is_call: bool) -> None:
        sharing.collapses += 1
        self._sharing = sharing
        self._number = sharing.collapses
        self._free = _FREE_IN_A_CALL if is_call else 0

    def take_repeats(self, weights: Weights) -> Weights:
        """Takes out the valuations that are states already, have come round again, or cannot be afforded."""
        sharing, last_met_by = self._sharing, self._sharing.last_met_by
        met_before = weights.keys() & last_met_by.keys()
        sharing.allowance += ALLOWANCE_FOR_A_NEW_VALUATION * (len(weights) - len(met_before))
        repeats = {}
        if met_before:
            stopped = [key for key in met_before if last_met_by[key] in (self._number, _STATE)]
            shared = len(met_before) - len(stopped)
            if shared <= self._free:
                self._free -= shared
            elif shared <= sharing.allowance:
                sharing.allowance -= shared
            else:
                stopped = list(met_before)
            repeats = {key: weights.pop(key) for key in sorted(stopped)}
        last_met_by.update(dict.fromkeys(weights, self._number))
        return repeats
