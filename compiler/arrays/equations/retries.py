"""Replaces the loop of a `query` by a division.

A caller c that is sent back to itself by the exit r has the equation `x[c] = inflow + x[c] * x[r]`. So it makes `inflow
/ (1 - x[r])` attempts. If x[r] is near 1, the subtraction cancels digits, and nested queries multiply that loss. The
sum of the callee's other exits is the same divisor, and loses nothing.

The two divisors are equal only if a call surely takes some exit. The graph shows this for a callee which can reach no
recursion, in a chain where every state can reach an exit. All other loops stay.
"""

import numpy as np
from numpy.typing import NDArray

from popac.compiler.arrays.chain import ArrayChain
from popac.compiler.arrays.graphs import edges_on_cycles, reaching
from popac.ir.bulk import Edges, Indices, Layer, LinearSum, Products, ProductSum, Quotients
from popac.ir.popa import ONE


def with_retries_divided_out(chain: ArrayChain, visits: Layer) -> Layer:
    """The first layer, with each such loop replaced. The variable of such a caller then counts its first attempts.

    The new variables come after the states.
    """
    loops = _loops_to_divide_out(chain)
    if not len(loops):
        return visits
    callers, exits, targets = chain.returns
    retrying = callers[loops]
    rejections, rejection_of_loop = np.unique(exits[loops], return_inverse=True)
    # For each rejection: the sum of the other exits, and 1 over that sum. For each caller: its attempts.
    divisors = chain.size + np.arange(len(rejections), dtype=np.intc)
    reciprocals = divisors + len(rejections)
    attempts = chain.size + 2 * len(rejections) + np.arange(len(loops), dtype=np.intc)

    # One caller stands for each rejection. That caller's other returns have exactly the other exits of the callee.
    divisor_of_caller = np.full(chain.size, -1, np.intc)
    examples = np.empty(len(rejections), np.intc)
    examples[rejection_of_loop] = retrying
    divisor_of_caller[examples] = divisors
    is_kept = np.ones(len(callers), np.bool_)
    is_kept[loops] = False
    summands = np.flatnonzero(is_kept & (divisor_of_caller[callers] >= 0))
    to_divisors = Edges(exits[summands], divisor_of_caller[callers[summands]], np.zeros(len(summands), np.uint8))

    attempts_of_caller = np.arange(chain.size, dtype=np.intc)
    attempts_of_caller[retrying] = attempts
    products = Products(
        np.concatenate([attempts_of_caller[callers[is_kept]], retrying]),
        np.concatenate([exits[is_kept], reciprocals[rejection_of_loop]]),
        np.concatenate([targets[is_kept], attempts]),
    )
    # State 0 starts the run, so its variable is 1.
    quotients = Quotients(np.zeros(len(rejections), np.intc), divisors, reciprocals)

    def note(variable: int) -> str:
        if variable < chain.size:
            return visits.note(variable)
        if variable >= attempts[0]:
            return f"the expected attempts of {chain.describe(int(retrying[variable - attempts[0]]))}"
        is_reciprocal, index = divmod(variable - chain.size, len(rejections))
        subject = "1 over the probability" if is_reciprocal else "the probability"
        return f"{subject} of any other exit than {chain.describe(int(rejections[index]))}"

    linear_sums = [*visits.linear_sums, LinearSum(to_divisors, [ONE], 0)]
    return Layer(int(attempts[-1]) + 1, chain.starts, linear_sums, [ProductSum(products, 0, 0)], note, quotients)


def _loops_to_divide_out(chain: ArrayChain) -> NDArray[np.intp]:
    """The positions of some returns that lead back to their callers, at most one for each caller."""
    callers, _, targets = chain.returns
    loops = np.flatnonzero(callers == targets)
    # The layers of moments count what rejected attempts earn, and so they need the loops.
    has_rewards = bool(chain.reward_numbers.any())
    if not len(loops) or has_rewards or chain.endless is not None:
        return loops[:0]
    callee_of = np.zeros(chain.size, np.intc)
    callee_of[chain.callers.states] = chain.callers.entries
    loops = loops[~_can_reach_a_recursion(chain)[callee_of[callers[loops]]]]
    _, first_of_each_caller = np.unique(callers[loops], return_index=True)
    return loops[first_of_each_caller]


def _can_reach_a_recursion(chain: ArrayChain) -> NDArray[np.bool_]:
    """For each entry, whether it can lead to an entry that calls itself, directly or indirectly."""
    entries, callers, callees = len(chain.starts), chain.caller_entries, chain.callers.entries
    recursive: Indices = callers[edges_on_cycles(entries, callers, callees)]
    return reaching(entries, callers, callees, recursive) if len(recursive) else np.zeros(entries, np.bool_)
