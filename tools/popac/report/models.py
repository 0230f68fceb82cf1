"""The further equations that a page needs, and the limits of that work."""

from collections.abc import Callable
from fractions import Fraction

from popac.compiler.equations.profile import Profile, profile_of, profile_system
from popac.compiler.lowering.tabulation import ExploredPopa
from popac.driver.job import Job
from popac.driver.system.runtime import new_monitor
from popac.ir.bulk import BulkSystem
from popac.ir.certificate import Certificate
from popac.ir.common.intervals import INFINITE, Bounds, is_narrow
from popac.ir.common.limits import Listener
from popac.ir.equations import System
from popac.proving.recursions import decide_chain
from popac.proving.solving import Goal, solve
from popac.report.amounts import at_least
from popac.solver.solution import Solution

MOST_STATES = 8000  # of a model with every position
# The limit on terms and items follows from this number. A recursion has many more terms and items than states.
MOST_ITEMS = 40_000
_EPS = Fraction(1, 10**6)
# A page gets this long, or so many times as long as its query has taken.
_SECONDS = 30.0
_TIMES_THE_QUERY = 10
_Z3_SECONDS = 2.0


def page_job(job: Job, max_states: int, seconds: float, level: int | None) -> Job:
    """A job with its own limits and warnings, so that nothing on a page can change the answer. Ctrl-C stops it too."""
    options = job.options._replace(
        level=level or (0 if job.options.level == 0 else 1),
        max_states=min(job.options.max_states or max_states, max_states),
        timeout=max(seconds, 1e-9),
        z3_timeout=min(job.options.z3_timeout, _Z3_SECONDS),
        validate="exact",
        eps=_EPS,
        exact=False,
        precision=53,
        upper_bound="ovi",
        at_least=None,
        at_most=None,
    )
    listener = job.monitor.listener and Listener(job.monitor.listener.wants_stop, lambda note: None)
    small = Job(job.task._replace(options=options), new_monitor(options, listener))
    small.prover = job.prover
    return small


def deadline_of_page(job: Job) -> float:
    """When the work on a page must end, on the clock of the query's monitor."""
    elapsed = job.monitor.elapsed()
    deadline = elapsed + max(_SECONDS, _TIMES_THE_QUERY * elapsed)
    return min(deadline, job.options.timeout or deadline)


def profiled(explored: ExploredPopa, job: Job) -> Profile:
    popa, graph, _ = explored
    job.monitor.limit_states(max(MOST_ITEMS, job.monitor.max_states))
    with job.monitor.stage("profile"):
        chain = decide_chain(explored, True, job.options, job.monitor).chain
        equations = profile_system(popa, graph, chain, job.monitor)
        profile = profile_of(equations, certificate_for(equations.system, job, bool(chain.incomplete)), graph)
    if not chain.incomplete:
        return profile

    def widened(by_node: dict[int, Bounds]) -> dict[int, Bounds]:
        return {node: at_least(bounds) if node in chain.incomplete else bounds for node, bounds in by_node.items()}

    visits = {node: at_least(bounds) for node, bounds in profile.visits.items()}
    return profile._replace(visits=visits, pops=widened(profile.pops), returns=widened(profile.returns))


def values_in(certificate: Certificate) -> Callable[[int], Bounds]:
    """The function from a variable to its bounds."""
    infinite = {variable for variable, _ in certificate.growth}

    def bounds_of(variable: int) -> Bounds:
        return INFINITE if variable in infinite else Bounds(certificate.lower[variable], certificate.upper[variable])

    return bounds_of


def certificate_for(system: System, job: Job, is_truncated: bool) -> Certificate:
    return solution_for(system, job, is_truncated).certificate


def solution_for(system: System | BulkSystem, job: Job, is_truncated: bool) -> Solution:
    def is_enough(certificate: Certificate) -> bool:
        claims = certificate.claims.items()
        return all(is_narrow(claim, _EPS) or name in certificate.infinite for name, claim in claims)

    return solve(system, Goal(is_enough, may_be_infinite=True, is_truncated=is_truncated), job.options, job.monitor)
