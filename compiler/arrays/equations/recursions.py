"""The systems that decide whether calls can nest for ever, in a chain whose states can all reach an exit.

Let y[e] be the probability that a call of the entry e takes no exit. The run of such a call must be stuck in a call of
its own, so `y = A y`, where A[e, f] is the expected number of calls of f that one call of e makes directly.

- If the exits of some entry have a total probability below 1, runs may recurse for ever, since every entry is called
  with a positive probability.
- If `n = 1 + A n` has a finite solution, the spectral radius of A is below 1. Then y is 0, and the expected number of
  calls is finite. The spectral radius is that of some strong component of A, so the calls between components are left
  out.
"""

import numpy as np
from numpy.typing import NDArray

from popac.compiler.arrays.chain import ArrayChain
from popac.compiler.arrays.equations.rows import VISITS, LayeredRows
from popac.compiler.arrays.graphs import edges_on_cycles
from popac.ir.bulk import BulkSystem, Edges, Layer, LinearSum, Products, ProductSum
from popac.ir.equations import Answer
from popac.ir.popa import ONE

POPS, CALLS = "pops", "calls"


def recursive_calls(chain: ArrayChain) -> NDArray[np.intp]:
    """The positions in `chain.callers` of the calls that lie on a cycle of entries."""
    return edges_on_cycles(len(chain.starts), chain.caller_entries, chain.callers.entries)


def pops_system(rows: LayeredRows, entry: int) -> BulkSystem:
    """The system whose answer is the total probability of the exits of one entry."""
    exits = rows.chain.exits
    words = f"the probability that a call of entry {entry} ends"
    pops = rows.sum_over(exits.states[exits.entries == entry].tolist(), words)
    system = rows.system([Answer(POPS, "=", pops)])
    return system._replace(
        small=system.small._replace(answer_notes={POPS: "below 1 if a recursion may go on for ever"})
    )


def calls_system(rows: LayeredRows, calls: NDArray[np.intp]) -> BulkSystem:
    """The system whose answer is the sum of n. `calls` are the recursive calls."""
    chain, layer = rows.chain, len(rows.layers)
    entries, callers = np.unique(chain.caller_entries[calls], return_inverse=True)
    callees = np.searchsorted(entries, chain.callers.entries[calls])
    products = Products(chain.callers.states[calls], callees.astype(np.intc), callers.astype(np.intc))
    total, variables = len(entries), np.arange(len(entries), dtype=np.intc)
    to_the_total = Edges(variables, np.full(total, total, np.intc), np.zeros(total, np.uint8))

    def note(variable: int) -> str:
        if variable == total:
            return "the sum of the expected recursive calls, over all entries"
        return f"the expected recursive calls, from entry {entries[variable]}"

    sums = [LinearSum(to_the_total, [ONE], layer)], [ProductSum(products, VISITS, layer)]
    rows.layers.append(Layer(total + 1, variables, *sums, note))
    system = rows.system([Answer(CALLS, "=", rows.output(layer, total))])
    notes = {CALLS: "finite if every recursion ends in finite expected time"}
    return system._replace(small=system.small._replace(answer_notes=notes))
