"""pOPA to a finite Markov chain, by writing the stack into the state up to some depth.

Pops are folded into the move before them, so one step of the chain is one position of the trace.
"""

from fractions import Fraction

from popac.ir.common.limits import TICK, Monitor
from popac.ir.markov import MarkovChain
from popac.ir.popa import ONE, TAKES, YIELDS, Popa, times


def unfold(popa: Popa, max_depth: int, monitor: Monitor) -> MarkovChain:
    """A state with more than `max_depth` symbols on its stack is cut off: it is absorbing, and no proposition holds."""
    matrix = popa.matrix
    # A stack is the number of an entry (rest, top label, top state, depth, whether the first symbol has been popped).
    stacks = [(0, matrix.bottom, 0, 0, True), (0, matrix.bottom, 0, 0, False)]
    stack_number: dict[tuple[int, int, int, int, bool], int] = {}
    configurations = [(popa.initial, 1)]
    number = {configurations[0]: 0}
    chain = MarkovChain([], [], (*matrix.labels, *popa.propositions), set(), set())

    for index, (state, stack) in enumerate(configurations):
        rest, top, stacked, depth, has_ended = stacks[stack]
        if not index & TICK:
            monitor.grow(len(configurations), "unfolded states")
        if has_ended:
            chain.terminated.add(index)
        if depth > max_depth:
            chain.cut_off.add(index)
            chain.labels.append([])
            chain.rows.append({index: ONE})
            continue
        label = popa.label[state]
        if matrix.relation(top, label) == YIELDS:
            entry, distribution = (stack if depth else 0, label, state, depth + 1, has_ended), popa.push[state]
        else:
            entry, distribution = (rest, label, stacked, depth, has_ended), popa.shift[state]
        stack = stack_number.setdefault(entry, len(stacks))
        if stack == len(stacks):
            stacks.append(entry)
        row: dict[int, Fraction] = {}
        moving = dict(distribution)
        while moving:
            rest, top, stacked, _, _ = stacks[stack]
            popped: dict[int, Fraction] = {}
            for after, probability in moving.items():
                if matrix.relation(top, popa.label[after]) == TAKES:
                    for target, share in popa.popped(after, stacked) or ():
                        popped[target] = popped.get(target, 0) + times(probability, share)
                else:
                    target = number.setdefault((after, stack), len(configurations))
                    if target == len(configurations):
                        configurations.append((after, stack))
                    row[target] = probability
            moving, stack = popped, rest
        chain.labels.append([matrix.labels[label], *popa.true_in(state)])
        chain.rows.append(row)
    return chain
