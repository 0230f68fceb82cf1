"""Decides the support chain: which recursions end almost surely, and in what time.

For each recursion, the first of these that succeeds gives the verdict: certified bounds, which exact fixed points may
sharpen; the linear growth test; Z3's nonlinear solver; certified bounds at ever more bits.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from popac.compiler.lowering.tabulation import Model
from popac.compiler.summary.chain import classify, components_of, fate_below
from popac.compiler.summary.growth import fate_by_growth, growth_of
from popac.compiler.summary.termination import recursion_system
from popac.driver.solving import Claims, confirmed
from popac.ir.certificate import Certificate
from popac.ir.common.limits import Monitor
from popac.ir.graph import Chain, Fate, Graph
from popac.options import Options
from popac.solver.refine import Solution, refine

# These searches leave nothing that `popac verify` can check, so more precision comes first.
_BITS_BEFORE_GROWTH = 128
_BITS_BEFORE_NONLINEAR = 256


class Decision(NamedTuple):
    """The support chain, the solution behind it if it needed one, and the verdicts that the solution does not prove."""

    chain: Chain
    solutions: tuple[Solution, ...] = ()
    trusted: tuple[str, ...] = ()


def decide_chain(model: Model, needs_time: bool, options: Options, monitor: Monitor) -> Decision:
    """With `needs_time`, it also decides if a recursion that surely ends does so in finite expected time."""
    graph, components = model.graph, components_of(model.graph, model.popa.cut_off)
    chain = classify(graph, components, {})
    if not chain.undecided:
        return Decision(chain)
    system = recursion_system(graph, chain, monitor)
    recursions = chain.undecided
    firsts = [members[0] for members in recursions]
    variable = {answer.name: answer.variable for answer in system.answers}
    # A pending recursion makes endless calls, and a large singular system is slow to fail.
    only_if_one = {variable[f"calls.{first}"]: variable[f"pops.{first}"] for first in firsts}
    searches = _Searches(graph, variable, needs_time, options.z3_timeout, monitor)
    for solution in refine(system, options.solver_settings(), monitor, lambda _: False, only_if_one):
        verdicts = {first: _by_bounds(solution.certificate.claims, first) for first in firsts}
        chain = classify(graph, components, verdicts)
        if chain.undecided:
            verdicts |= {members[0]: searches.verdict(solution, members) for members in chain.undecided}
            chain = classify(graph, components, verdicts)
        if not chain.undecided or solution.is_last:
            break
    claims = solution.certificate.claims
    trusted = [
        finding
        for members in recursions
        if _by_bounds(claims, members[0]) is Fate.UNDECIDED
        for finding in searches.findings(members[0], fate_below(components, chain, members))
    ]
    return Decision(chain, (confirmed(solution, options, monitor),), tuple(trusted))


def _by_bounds(claims: Claims, first: int) -> Fate:
    pops = claims[f"pops.{first}"].upper
    if pops is not None and pops < 1:
        return Fate.PENDING
    return Fate.UNDECIDED if claims[f"calls.{first}"].upper is None else Fate.FINITE


class _Searches:
    """What Z3 can find out about a recursion. No question is asked twice."""

    def __init__(self, graph: Graph, variable: dict[str, int], needs_time: bool, seconds: float, monitor: Monitor):
        self.graph, self.variable, self.needs_time = graph, variable, needs_time
        self.seconds, self.monitor = seconds, monitor
        self._growths: dict[int, Fate] = {}
        self._replies: dict[str, bool | None] = {}

    def verdict(self, solution: Solution, members: list[int]) -> Fate:
        certificate, first = solution.certificate, members[0]
        is_late = solution.bits >= _BITS_BEFORE_NONLINEAR
        if certificate.claims[f"pops.{first}"].lower < 1:
            if solution.bits >= _BITS_BEFORE_GROWTH and (fate := self._by_growth(members)) is not Fate.UNDECIDED:
                return fate
            is_pending = self._solvable(certificate, f"pops.{first}") if is_late else None
            if is_pending is not False:
                return Fate.PENDING if is_pending else Fate.UNDECIDED
        is_finite = self._solvable(certificate, f"calls.{first}") if self.needs_time else None
        if is_finite:
            return Fate.FINITE if is_late else Fate.UNDECIDED
        return Fate.SURE if is_finite is None else Fate.INFINITE

    def findings(self, first: int, below: Fate) -> Iterator[str]:
        """What was found of a recursion and still stands, now that the fate of all `below` it is known.

        That it ends was found assuming that its callees do, and its time assuming that theirs is finite.
        """
        pops, calls = self._replies.get(f"pops.{first}"), self._replies.get(f"calls.{first}")
        if pops and below is not Fate.PENDING:
            yield f"Z3 finds that recursion {first} may go on for ever"
        if pops or below >= Fate.UNDECIDED:
            return
        if (fate := self._growths.get(first, Fate.UNDECIDED)) is not Fate.UNDECIDED:
            time = f", in {fate.name.lower()} expected time" if fate is Fate.INFINITE or below is Fate.FINITE else ""
            yield f"the growth test shows that recursion {first} ends{time}"
        if pops is False:
            yield f"Z3 finds that recursion {first} ends almost surely"
        if calls is False or (calls and below is Fate.FINITE):
            yield f"Z3 finds that recursion {first} takes {'finite' if calls else 'infinite'} expected time"

    def _by_growth(self, members: list[int]) -> Fate:
        from popac.solver import smt

        first = members[0]
        if first not in self._growths:
            growth = growth_of(self.graph, members)
            weights = smt.find_weights(growth.nodes, growth.variables, growth.bounds, self.seconds, self.monitor)
            self._growths[first] = fate_by_growth(growth, weights) if weights else Fate.UNDECIDED
        return self._growths[first]

    def _solvable(self, certificate: Certificate, name: str) -> bool | None:
        """Whether `pops.N` is below 1, or `calls.N` finite. After one time-out, Z3 is not kept trying."""
        from popac.solver import smt

        if name not in self._replies and None not in self._replies.values():
            below = Fraction(1) if name.startswith("pops") else None
            self._replies[name] = smt.has_solution(certificate, self.variable[name], below, self.seconds, self.monitor)
        return self._replies.get(name)
