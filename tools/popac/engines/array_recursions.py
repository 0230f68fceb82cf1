"""Decides whether the calls in a model of the array engine can nest for ever."""

from typing import NamedTuple

import numpy as np

from popac.compiler.arrays.chain import ArrayChain
from popac.compiler.arrays.equations.recursions import POPS, calls_system, pops_system, recursive_calls
from popac.compiler.arrays.equations.rows import LayeredRows
from popac.driver.job import Job
from popac.engines.interface import Undecided
from popac.ir.bulk import Layer
from popac.ir.certificate import Certificate
from popac.proving.solving import Goal, solve
from popac.solver.bulk.ladder import BulkSolver, IllConditioned
from popac.solver.solution import Solution

# This tolerance only chooses which of the two proofs is tried. It decides no verdict.
_CLEARLY_BELOW_ONE = 1 - 1e-10


class RecursionVerdict(NamedTuple):
    recurses_for_ever: bool  # with a positive probability
    solutions: tuple[Solution, ...] = ()  # that prove the verdict, unless the graph does


def decide_recursions(chain: ArrayChain, visits: Layer, solver: BulkSolver, job: Job) -> RecursionVerdict:
    """The verdict for a chain whose states can all reach an exit. Raises Undecided if neither proof succeeds."""
    calls = recursive_calls(chain)
    if not len(calls):
        return RecursionVerdict(recurses_for_ever=False)
    try:
        exit_probabilities = solver.estimate(visits)[chain.exits.states]
        totals = np.bincount(chain.exits.entries, exit_probabilities, len(chain.starts))
        least_likely_to_end = 1 + int(totals[1:].argmin())
        rows = LayeredRows(chain, visits)
        if totals[least_likely_to_end] >= _CLEARLY_BELOW_ONE:
            # Every bound of a system in arrays is finite, so any checked solution is the proof.
            solution = solve(calls_system(rows, calls), Goal(lambda _: True), job.options, job.monitor, solver)
            return RecursionVerdict(False, (solution,))
        solution = solve(pops_system(rows, least_likely_to_end), Goal(_is_settled), job.options, job.monitor, solver)
        if _is_below_one(solution.certificate):
            return RecursionVerdict(True, (solution,))
    except IllConditioned:
        pass
    raise Undecided("a recursion is critical, or nearly so")


def _is_below_one(certificate: Certificate) -> bool:
    upper = certificate.claims[POPS].upper
    return upper is not None and upper < 1


def _is_settled(certificate: Certificate) -> bool:
    """Whether solving may stop.

    If the bounds are near 1 after all, float64 has misled the choice of the proof, and more digits will not help.
    """
    return _is_below_one(certificate) or certificate.claims[POPS].lower > _CLEARLY_BELOW_ONE
