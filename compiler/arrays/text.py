"""Prints the chain of the array engine. The text is for reading only."""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from popac.compiler.arrays.chain import ArrayChain
from popac.ir.bulk import Indices
from popac.ir.text.lines import framed, noted


def write_chain(chain: ArrayChain, most_states: int | None = None) -> Iterator[str]:
    """Each state with its steps, up to `most_states`. Runs start in `s0`, and an exit has no step."""
    return framed("chain", _lines(chain, most_states))


def _lines(chain: ArrayChain, most_states: int | None) -> Iterator[str]:
    (sources, targets, kinds), (callers, exits, return_targets) = chain.edges, chain.returns
    edges_of, returns_of = _positions_by_state(sources, chain.size), _positions_by_state(callers, chain.size)
    callee_start = np.full(chain.size, -1)
    callee_start[chain.callers.states] = chain.starts[chain.callers.entries]
    is_used = np.zeros(chain.size, np.bool_)
    for states in (chain.starts, targets, return_targets):
        is_used[states] = True
    reward_texts = [
        "".join(f" {counter.name} += {amount}" for counter, amount in rewards.items() if amount)
        for rewards in chain.rewards
    ]
    for state in islice(np.flatnonzero(is_used).tolist(), most_states):
        yield noted(f"state s{state}", chain.describe(state))
        edges, returns = edges_of(state), returns_of(state)
        for target, kind in zip(targets[edges].tolist(), kinds[edges].tolist(), strict=True):
            yield f"  -> s{target} {chain.probabilities[kind]}{reward_texts[chain.reward_numbers[kind]]}"
        if callee_start[state] >= 0:
            yield f"  call s{callee_start[state]}"
        for exit_state, target in zip(exits[returns].tolist(), return_targets[returns].tolist(), strict=True):
            yield f"  -> s{target} if the call ends in s{exit_state}"


def _positions_by_state(states: Indices, size: int) -> Callable[[int], NDArray[np.intp]]:
    """The function from a state to the positions at which it stands in `states`."""
    order = np.argsort(states, kind="stable")
    first = np.searchsorted(states[order], np.arange(size + 1))
    return lambda state: order[first[state] : first[state + 1]]
