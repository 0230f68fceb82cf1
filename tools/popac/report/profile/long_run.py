"""Estimates how the visits to some nodes compare, where all of them are infinite."""

from collections import defaultdict
from collections.abc import Mapping

_MOST_STEPS = 2000
_MOST_WORK = 2_000_000


def relative_visits(weights: Mapping[tuple[int, int], float]) -> dict[int, float]:
    """The long-run shares of the nodes, by power iteration. `weights` has the edges, each by its source and target."""
    shares = {node: 1.0 for edge in weights for node in edge}
    for _ in range(min(_MOST_STEPS, _MOST_WORK // (len(weights) + 1))):
        # Part of each share stays where it is, so that a cycle does not keep the share going round.
        following = defaultdict(float, shares)
        for (source, target), weight in weights.items():
            following[target] += shares[source] * weight
        greatest = max(following.values(), default=1.0)
        shares = {node: share / greatest for node, share in following.items()}
    # One true step at the end gives the outcomes of a draw their true probabilities, however little the rest has
    # settled.
    arrivals: dict[int, float] = defaultdict(float)
    for (source, target), weight in weights.items():
        arrivals[target] += shares[source] * weight
    return arrivals
