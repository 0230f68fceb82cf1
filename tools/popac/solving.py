"""Drives the solver up its precision ladder until a question is settled."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import NamedTuple

from popac.compiler.chain import classify, components_of
from popac.compiler.termination import recursion_system
from popac.ir.certificate import Certificate, Interval
from popac.ir.diagnostics import Defect, input_error, limit_error
from popac.ir.equations import System
from popac.ir.graph import Chain, Fate, Graph
from popac.ir.limits import Monitor
from popac.options import Options
from popac.solver.refine import Solution, refine, validated

# Z3's nonlinear solver is slow and leaves no certificate, so more precision comes first.
_BITS_BEFORE_Z3 = 256

_REPLIES = {("pops", True): "below 1", ("pops", False): "1", ("calls", True): "finite", ("calls", False): "infinite"}

Claims = Mapping[str, Interval]


class Decision(NamedTuple):
    """The support chain, the solution behind it if it needed one, and what rests on Z3's word alone."""

    chain: Chain
    solution: Solution | None = None
    trusted: tuple[str, ...] = ()


def decide_chain(graph: Graph, needs_time: bool, options: Options, monitor: Monitor) -> Decision:
    """With `needs_time`, it also decides if a recursion that surely ends does so in finite expected time."""
    components = components_of(graph)
    open_chain = classify(graph, components, {})
    if not open_chain.undecided:
        return Decision(open_chain)
    system = recursion_system(graph, open_chain, monitor)
    variable = {answer.name: answer.variable for answer in system.answers}
    replies: dict[str, bool | None] = {}

    def ask_z3(certificate: Certificate, name: str) -> bool | None:
        """Whether `pops.N` is below 1, or `calls.N` finite. After one failure, Z3 is not kept trying."""
        if name not in replies and None not in replies.values():
            from popac.solver import smt

            below_one = name.startswith("pops")
            replies[name] = smt.has_solution(certificate, variable[name], below_one, options.z3_timeout, monitor)
        return replies.get(name)

    def by_z3(solution: Solution, first: int) -> Fate:
        certificate, is_late = solution.certificate, solution.bits >= _BITS_BEFORE_Z3
        if certificate.claims[f"pops.{first}"].lower < 1:
            is_pending = ask_z3(certificate, f"pops.{first}") if is_late else None
            if is_pending is not False:
                return Fate.PENDING if is_pending else Fate.UNDECIDED
        is_finite = ask_z3(certificate, f"calls.{first}") if needs_time else None
        if is_finite:
            return Fate.FINITE if is_late else Fate.UNDECIDED
        return Fate.SURE if is_finite is None else Fate.INFINITE

    # A pending recursion makes endless calls, and a large singular system is slow to fail.
    firsts = [members[0] for members in open_chain.undecided]
    only_if_one = {variable[f"calls.{first}"]: variable[f"pops.{first}"] for first in firsts}
    for solution in refine(system, options.solver_settings(), monitor, False, only_if_one):
        claims = solution.certificate.claims
        verdicts = {first: _by_bounds(claims, first) for first in firsts}
        chain = classify(graph, components, verdicts)
        if chain.undecided:
            verdicts |= {members[0]: by_z3(solution, members[0]) for members in chain.undecided}
            chain = classify(graph, components, verdicts)
        if not chain.undecided or solution.is_last:
            break
    trusted = [
        f"Z3 found that {name} is {_REPLIES[name.partition('.')[0], reply]}"
        for name, reply in replies.items()
        if reply is not None
    ]
    return Decision(chain, _confirmed(solution, options, monitor), tuple(trusted))


def narrow(
    system: System, options: Options, monitor: Monitor, is_settled: Callable[[Claims], bool] = lambda claims: True
) -> Solution:
    """The first solution whose answers are within eps and settled; failing that, the last one worth trying."""
    previous = None
    try:
        for solution in refine(system, options.solver_settings(), monitor, options.has_threshold, {}):
            claims = solution.certificate.claims
            if all_within(claims, options.eps) and (solution.is_last or is_settled(claims)):
                break
            width = sum((1 if high is None else high - low for low, high in claims.values()), Fraction(0))
            if solution.is_last and (previous is None or 2 * width > previous):
                break
            previous = width
    except Defect as defect:
        raise input_error(defect.message, hint="the `answer` or `mass` lines state something false") from None
    return _confirmed(solution, options, monitor)


def all_within(claims: Claims, eps: Fraction) -> bool:
    """Leaves room for rounding both ends outwards to decimals."""
    widest = eps * Fraction(99, 100)
    return all(high is not None and high - low <= widest for low, high in claims.values())


def _by_bounds(claims: Claims, first: int) -> Fate:
    pops = claims[f"pops.{first}"].upper
    if pops is not None and pops < 1:
        return Fate.PENDING
    return Fate.UNDECIDED if claims[f"calls.{first}"].upper is None else Fate.FINITE


def _confirmed(solution: Solution, options: Options, monitor: Monitor) -> Solution:
    with monitor.stage("validate"):
        confirmed = validated(solution, options.solver_settings(), monitor)
    if confirmed is None:
        raise limit_error("Z3 did not confirm the certificate, so no answer is given", hint="please report this")
    return confirmed
