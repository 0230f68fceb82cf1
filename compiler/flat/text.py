"""Prints the chain of the array engine. The text is for reading only."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from popac.compiler.flat.chain import FlatChain
from popac.ir.text.lines import framed, noted


def write_chain(chain: FlatChain, most_states: int | None = None) -> Iterator[str]:
    """Each state with its edges, up to `most_states`. Runs start in `s0`, and stop in a state without edges."""
    return framed("chain", _lines(chain, most_states))


def _lines(chain: FlatChain, most_states: int | None) -> Iterator[str]:
    states, sources, targets, kinds = chain.edges
    order = np.argsort(sources, kind="stable")
    first_edge = np.searchsorted(sources[order], np.arange(states + 1))
    is_used = np.bincount(targets, minlength=states) > 0
    is_used[0] = True
    texts = [
        "".join([f"{probability}", *(f" {counter.name} += {amount}" for counter, amount in rewards.items() if amount)])
        for probability, rewards in chain.kinds
    ]
    for state in islice(np.flatnonzero(is_used).tolist(), most_states):
        yield noted(f"state s{state}", chain.describe(state))
        edges = order[first_edge[state] : first_edge[state + 1]]
        for target, kind in zip(targets[edges].tolist(), kinds[edges].tolist(), strict=True):
            yield f"  -> s{target} {texts[kind]}"
