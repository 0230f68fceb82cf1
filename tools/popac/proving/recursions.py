"""Decides the support chain: which recursions end almost surely, and in what time.

For each recursion, the first of these methods that succeeds gives the verdict: certified bounds, which exact fixed
points may sharpen; the linear tests of growth and of drift; Z3's nonlinear solver; certified bounds at ever more bits.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from popac.compiler.equations.recursions import Recursion, recursion_system
from popac.compiler.lowering.tabulation import ExploredPopa
from popac.compiler.summary.chain import classify, components_of, fate_below
from popac.ir.certificate import Certificate
from popac.ir.common.limits import Monitor
from popac.ir.equations import Answer, Term
from popac.ir.graph import Chain, Fate, Graph
from popac.options import Options
from popac.proving.solving import confirmed
from popac.solver.refine import refine
from popac.solver.solution import Solution

# These searches leave nothing that `popac verify` can check, so more precision comes first.
_BITS_BEFORE_GROWTH = 128
_BITS_BEFORE_NONLINEAR = 256


class Decision(NamedTuple):
    """The support chain, the solution behind it if there is one, and the verdicts that the solution does not prove."""

    chain: Chain
    solutions: tuple[Solution, ...] = ()
    trusted: tuple[str, ...] = ()


def decide_chain(model: ExploredPopa, needs_time: bool, options: Options, monitor: Monitor) -> Decision:
    """The support chain.

    With `needs_time`, the chain also tells whether a recursion that surely ends has a finite mean time.
    """
    graph = model.graph
    components = components_of(graph, model.popa.truncated)
    chain = classify(graph, components, {})
    if not chain.undecided:
        return Decision(chain)
    system, recursions = recursion_system(model.popa, graph, chain, monitor)
    by_first_node = {recursion.first: recursion for recursion in recursions}
    # A pending recursion makes endless calls, and a large singular system is slow to fail.
    only_if_one = {recursion.calls.variable: recursion.pops.variable for recursion in recursions}
    searches = _Searches(graph, needs_time, options.z3_timeout, monitor)
    for solution in refine(system, options.solver_settings(), monitor, lambda _: False, only_if_one):
        verdicts = {recursion.first: _fate_by_bounds(recursion, solution.certificate) for recursion in recursions}
        chain = classify(graph, components, verdicts)
        if chain.undecided:
            for first, *_ in chain.undecided:
                verdicts[first] = searches.verdict(by_first_node[first], solution)
            chain = classify(graph, components, verdicts)
        if not chain.undecided or solution.is_last:
            break
    trusted: list[str] = []
    for recursion in recursions:
        if _fate_by_bounds(recursion, solution.certificate) is Fate.UNDECIDED:
            trusted += searches.findings(recursion, fate_below(components, chain, recursion.members))
    return Decision(chain, (confirmed(solution, options, monitor),), tuple(trusted))


def _fate_by_bounds(recursion: Recursion, certificate: Certificate) -> Fate:
    pops, calls = certificate.claims[recursion.pops.name], certificate.claims[recursion.calls.name]
    if pops.upper is not None and pops.upper < 1:
        return Fate.PENDING
    return Fate.UNDECIDED if calls.upper is None else Fate.FINITE


class _Searches:
    """What Z3 can find out about a recursion. No question is asked twice."""

    def __init__(self, graph: Graph, needs_time: bool, seconds: float, monitor: Monitor) -> None:
        self._graph = graph
        self._needs_time = needs_time
        self._seconds = seconds
        self._monitor = monitor
        self._fates_by_growth: dict[int, Fate] = {}
        self._decided_by_drift: set[int] = set()
        self._replies: dict[Answer, bool | None] = {}

    def verdict(self, recursion: Recursion, solution: Solution) -> Fate:
        certificate = solution.certificate
        may_ask_z3 = solution.bits >= _BITS_BEFORE_NONLINEAR
        if certificate.claims[recursion.pops.name].lower < 1:
            if solution.bits >= _BITS_BEFORE_GROWTH and (fate := self._by_growth(recursion)) is not Fate.UNDECIDED:
                return fate
            is_pending = self._is_below(certificate, recursion.pops, Fraction(1)) if may_ask_z3 else None
            if is_pending is None:
                return Fate.UNDECIDED
            if is_pending:
                return Fate.PENDING
        is_finite = self._is_below(certificate, recursion.calls, None) if self._needs_time else None
        if is_finite is None:
            return Fate.SURE
        if not is_finite:
            return Fate.INFINITE
        return Fate.FINITE if may_ask_z3 else Fate.UNDECIDED

    def findings(self, recursion: Recursion, below: Fate) -> Iterator[str]:
        """What was found of a recursion and still stands, now that the fate of all nodes `below` it is known.

        The searches assume that the callees end when they decide termination, and that the callees take finite time
        when they decide the time.
        """
        subject = f"recursion {recursion.first}"
        is_pending, is_finite = self._replies.get(recursion.pops), self._replies.get(recursion.calls)
        if is_pending and below is not Fate.PENDING:
            yield f"Z3 finds that {subject} may go on for ever"
        if is_pending or below >= Fate.UNDECIDED:
            return
        fate = self._fates_by_growth.get(recursion.first, Fate.UNDECIDED)
        test = "the drift test" if recursion.first in self._decided_by_drift else "the growth test"
        if fate is Fate.INFINITE or (fate is Fate.FINITE and below is Fate.FINITE):
            yield f"{test} shows that {subject} ends, in {fate.name.lower()} expected time"
        elif fate < Fate.UNDECIDED:
            yield f"{test} shows that {subject} ends"
        if is_pending is False:
            yield f"Z3 finds that {subject} ends almost surely"
        if is_finite is False:
            yield f"Z3 finds that {subject} takes infinite expected time"
        elif is_finite and below is Fate.FINITE:
            yield f"Z3 finds that {subject} takes finite expected time"

    def _by_growth(self, recursion: Recursion) -> Fate:
        from popac.compiler.summary.growth import fate_by_growth, growth_of
        from popac.solver import smt

        if recursion.first not in self._fates_by_growth:
            growth = growth_of(self._graph, recursion.members)
            weights = smt.find_weights(growth.nodes, growth.variables, growth.bounds, self._seconds, self._monitor)
            self._fates_by_growth[recursion.first] = fate_by_growth(growth, weights) if weights else Fate.UNDECIDED
            if self._fates_by_growth[recursion.first] is Fate.UNDECIDED:
                self._fates_by_growth[recursion.first] = self._by_drift(recursion)
        return self._fates_by_growth[recursion.first]

    def _by_drift(self, recursion: Recursion) -> Fate:
        from popac.compiler.summary.drift import counter_chain, fate_by_drift
        from popac.solver import smt

        moves = counter_chain(self._graph, recursion.members)
        if moves is None:
            return Fate.UNDECIDED
        rows: list[tuple[Fraction, list[Term]]] = [
            (drift, [(p, (target,)) for target, p in targets]) for drift, targets in moves
        ]
        for relation in ("=", ">", ">="):
            if potential := smt.find_potential(rows, relation, self._seconds, self._monitor):
                self._decided_by_drift.add(recursion.first)
                return fate_by_drift(moves, potential)
        return Fate.UNDECIDED

    def _is_below(self, certificate: Certificate, answer: Answer, limit: Fraction | None) -> bool | None:
        """Whether an answer is below the limit, or is finite if the limit is None.

        After one time-out, Z3 is not asked again.
        """
        from popac.solver import smt

        if answer not in self._replies and None not in self._replies.values():
            self._replies[answer] = smt.has_solution(certificate, answer.variable, limit, self._seconds, self._monitor)
        return self._replies.get(answer)
