"""The models that a page shows. They have every position, and are cut off early enough to be quick."""

from fractions import Fraction
from typing import NamedTuple

from popac.compiler.equations.profile import Profile, profile_of, profile_system
from popac.driver.job import Job
from popac.driver.pipeline import Pipeline
from popac.ir.certificate import Certificate
from popac.ir.common.intervals import INFINITE, Bounds, is_narrow
from popac.ir.equations import System
from popac.proving.recursions import decide_chain
from popac.proving.solving import Goal, solve
from popac.report.amounts import at_least

MOST_STATES = 8000
# The limit on terms and items follows from this. A recursion has many more of those than states.
_STATES_OF_LATER_STAGES = 40_000
_EPS = Fraction(1, 10**6)
_SECONDS = 30.0
_Z3_SECONDS = 2.0


class Solved(NamedTuple):
    system: System
    values: list[Bounds]  # by variable


def small_job(job: Job) -> Job:
    """A job with its own limits and warnings, so that nothing on a page can change the answer."""
    options = job.options._replace(
        level=0 if job.options.level == 0 else 1,
        max_states=min(job.options.max_states or MOST_STATES, MOST_STATES),
        timeout=_SECONDS,
        z3_timeout=min(job.options.z3_timeout, _Z3_SECONDS),
        validate="exact",
        eps=_EPS,
        exact=False,
        at_least=None,
        at_most=None,
    )
    small = Job(job.task._replace(options=options))
    small.prover = job.prover
    return small


def profiled(pipeline: Pipeline) -> Profile:
    job, (popa, graph, _) = pipeline.job, pipeline.model
    job.monitor.max_states = _STATES_OF_LATER_STAGES
    with job.monitor.stage("profile"):
        chain = decide_chain(pipeline.model, True, job.options, job.monitor).chain
        equations = profile_system(popa, graph, chain, job.monitor)
        profile = profile_of(equations, _certificate(equations.system, job, bool(chain.incomplete)), graph)
    if not chain.incomplete:
        return profile

    def widened(by_node: dict[int, Bounds]) -> dict[int, Bounds]:
        return {node: at_least(bounds) if node in chain.incomplete else bounds for node, bounds in by_node.items()}

    visits = {node: at_least(bounds) for node, bounds in profile.visits.items()}
    return profile._replace(visits=visits, pops=widened(profile.pops), returns=widened(profile.returns))


def solved(system: System, job: Job, is_cut_off: bool) -> Solved:
    certificate = _certificate(system, job, is_cut_off)
    values = list(map(Bounds, certificate.lower, certificate.upper))
    for variable, _ in certificate.growth:
        values[variable] = INFINITE
    return Solved(system, values)


def _certificate(system: System, job: Job, is_cut_off: bool) -> Certificate:
    def is_enough(certificate: Certificate) -> bool:
        claims = certificate.claims.items()
        return all(is_narrow(claim, _EPS) or name in certificate.infinite for name, claim in claims)

    return solve(
        system, Goal(is_enough, may_be_infinite=True, is_cut_off=is_cut_off), job.options, job.monitor
    ).certificate
