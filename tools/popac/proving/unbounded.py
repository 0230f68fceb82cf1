"""Proofs about all runs of a program whose model is truncated: that the program ends, and how large its values get."""

from collections.abc import Sequence
from fractions import Fraction
from math import ceil, inf
from typing import TYPE_CHECKING, NamedTuple

from popac.compiler.flow.observation import Subjects, observation_of
from popac.compiler.flow.ranges import ANY, Range
from popac.compiler.passes.manager import Derivation
from popac.compiler.passes.pipelines import RANKING
from popac.compiler.passes.unit import Unit
from popac.compiler.unbounded.depths import THRESHOLDS, Depths, search_order
from popac.compiler.unbounded.invariants import Invariants, invariants_of
from popac.compiler.unbounded.magnitudes import Magnitude, magnitude_of
from popac.compiler.unbounded.paths import TooHard
from popac.compiler.unbounded.pieces import PieceFunction, Pieces, finer_pieces, in_one_piece, outermost
from popac.compiler.unbounded.ranking import Aim, Function, Problem, first_query, ranking_problem
from popac.compiler.unbounded.symbolic import cells_of
from popac.driver.passes import PassRunner
from popac.ir import ast
from popac.ir.cfg import Cfg
from popac.ir.common.diagnostics import Diagnostic, limit_error
from popac.ir.common.limits import Monitor
from popac.ir.common.tails import Tail
from popac.ir.formula import Formula
from popac.ir.linear import Form
from popac.options import Options
from popac.proving.ranking_texts import culprit, function_text, no_proof, out_of_time, purpose_of, too_large
from popac.solver.ranking.farkas import Witness, first_unproved

if TYPE_CHECKING:
    from popac.solver.ranking.linear_search import NoWitness

_MOST_MULTIPLIERS = 40_000
# Pieces are tried wherever a single linear function has failed, so a search among pieces must fail soon too.
_MOST_MULTIPLIERS_WITH_PIECES = 3000
_MOST_FORMS = 6
_MOST_DEGREE = 32
# A function that starts lower improves the bounds a little. A function that varies less improves them much more.
_WEIGHT_OF_THE_START = Fraction(1, 16)


class Ranking(NamedTuple):
    """A ranking function that has passed the checks."""

    invariants: Invariants
    functions: dict[int, list[PieceFunction]]  # by cut point
    start: Fraction
    deviation: Fraction
    purpose: str  # what it shows
    statement: str  # what it shows, who has checked it, and the function itself

    @property
    def scale(self) -> Fraction:
        """The s for which `exp(L / s)` is a supermartingale."""
        return self.deviation**2 / 2


class Finding(NamedTuple):
    """What is proved of a value on all runs that return. With a `tail`, the value is small on nearly all runs."""

    values: Range = ANY
    tail: Tail | None = None
    rankings: tuple[Ranking, ...] = ()
    invariants: Invariants | None = None
    obstacle: Diagnostic | None = None  # why there is no tail, where the range is not finite


class Prover:
    """Seeks the proofs about one program, each only once."""

    def __init__(self, cfg: Cfg, options: Options, passes: PassRunner, monitor: Monitor) -> None:
        self.derivations: list[Derivation] = []  # of the CFGs that its proofs are about
        self._passes = passes
        self._cfg = cfg
        self._options = options
        self._monitor = monitor
        self._termination: Finding | None = None
        self._by_subject: dict[str, Finding] = {}
        self._length: Finding | None = None

    @property
    def findings(self) -> list[Finding]:
        """All findings that were sought."""
        return [finding for finding in (*self._by_subject.values(), self._length, self._termination) if finding]

    @property
    def obstacles(self) -> list[Diagnostic]:
        """The obstacles to bounds on values."""
        findings = (*self._by_subject.values(), self._length)
        return [finding.obstacle for finding in findings if finding and finding.obstacle]

    def termination(self) -> Finding:
        """The finding on termination.

        It has a ranking function if the program ends almost surely, in finite expected time.
        """
        if self._termination is None:
            self._termination = self._ending(Aim("end"), "termination")
        return self._termination

    def survey(self) -> None:
        """For a reader of the CFG: if some variable has no bounds, seeks a proof of termination that covers all
        variables.
        """
        program = self._cfg.program
        variables = [variable for variable in program.visible(program.entry_name) if cells_of(variable)]
        observed = [ast.Load(variable, None, program.entry.place) for variable in variables]
        with self._monitor.stage("ranking"):
            invariants = self.invariants_for(observed)
        if invariants and not invariants.are_bounded():
            self._termination = self._ending(Aim("end"), "termination", observed)

    def length(self) -> Finding:
        """The finding on the number of positions, on all runs."""
        if self._length is None:
            self._length = self._ending(Aim("length"), "a bound on the running time")._replace(values=Range(0, inf))
        return self._length

    def value(self, expression: ast.Expression, text: str) -> Finding:
        if text not in self._by_subject:
            with self._monitor.stage("ranking"):
                self._by_subject[text] = self._value(expression, f"a bound on `{text}`")
        return self._by_subject[text]

    def escape(self, invariants: Invariants) -> Ranking | None:
        """A function that is far below 0 only where a run will hardly end. The program must make no call."""
        with self._monitor.stage("ranking"):
            ranking = self._ranking(invariants, Aim("escape"), "an escape")
        return ranking if isinstance(ranking, Ranking) else None

    def invariants_for(self, results: Sequence[ast.Expression], counts_positions: bool = False) -> Invariants | None:
        """The invariants of the part of the program that decides whether it ends, and with what results."""
        subjects = Subjects(counts=[Formula("T")] if counts_positions else [], results=results)
        derivation = self._passes.run(Derivation(Unit(self._cfg, observation_of(subjects, self._cfg))), RANKING)
        self.derivations.append(derivation)
        cfg, _, liveness, _ = derivation.unit
        assert liveness
        return invariants_of(cfg, liveness, self._monitor)

    def _ending(self, aim: Aim, goal: str, observed: Sequence[ast.Expression] = ()) -> Finding:
        with self._monitor.stage("ranking"):
            invariants = self.invariants_for(observed, counts_positions=aim.kind == "length")
            if invariants is None:
                return Finding(obstacle=too_large(goal))
            if place := first_query(invariants):
                return Finding(invariants=invariants, obstacle=no_proof(goal, "a `query` may repeat for ever", place))
            ranking = self._ranking(invariants, aim, goal)
        if isinstance(ranking, Diagnostic):
            return Finding(invariants=invariants, obstacle=ranking)
        return Finding(ANY, _tail(Magnitude(Fraction(1), 1), [ranking]), (ranking,), invariants)

    def _value(self, expression: ast.Expression, goal: str) -> Finding:
        invariants = self.invariants_for([expression])
        if invariants is None:
            return Finding(obstacle=too_large(goal))
        finding = Finding(invariants.final_range(expression), invariants=invariants)
        if -inf < finding.values.low and finding.values.high < inf:
            self._require_second_opinion(invariants)
            return finding
        magnitude = magnitude_of(expression, invariants)
        if magnitude and not magnitude.forms:
            # The value is bounded, by a number that is too large for a zone.
            self._require_second_opinion(invariants)
            size = ceil(magnitude.factor * magnitude.floor**magnitude.degree)
            return finding._replace(values=Range(max(finding.values.low, -size), min(finding.values.high, size)))
        if magnitude is None or len(magnitude.forms) > _MOST_FORMS or magnitude.degree > _MOST_DEGREE:
            self._require_second_opinion(invariants)
            return finding._replace(obstacle=no_proof(goal, "it is not bounded by a low power of a few variables"))
        rankings = []
        for form in magnitude.forms:
            ranking = self._ranking(invariants, Aim("value", form), goal)
            if isinstance(ranking, Diagnostic):
                self._require_second_opinion(invariants)
                return finding._replace(obstacle=ranking)
            rankings.append(ranking)
        return finding._replace(tail=_tail(magnitude, rankings), rankings=tuple(rankings))

    def _ranking(self, invariants: Invariants, aim: Aim, goal: str) -> Ranking | Diagnostic:
        """A ranking function that is linear at each cut point, or else piecewise linear.

        If there is neither, the result says why the linear function fails.
        """
        pieces = in_one_piece(invariants)
        problem = ranking_problem(invariants, pieces, aim)
        if problem.multipliers > _MOST_MULTIPLIERS:
            return too_large(goal)
        found = self._search(problem, is_patient=True)
        if isinstance(found, Witness):
            return self._checked(invariants, pieces, aim, problem, found)
        if found.is_over_budget:
            return out_of_time(goal, self._options.z3_timeout)
        ranking = self._ranking_by_depth(invariants, aim) or self._ranking_on_pieces(invariants, aim)
        return ranking or no_proof(goal, *culprit(invariants, found.places))

    def _ranking_by_depth(self, invariants: Invariants, aim: Aim) -> Ranking | None:
        from popac.solver.ranking.staged_search import find_witness_in_stages

        depths = Depths(invariants)

        def falls_beyond(threshold: int) -> bool:
            far_out = ranking_problem(invariants, depths.far_pieces(threshold), aim)
            return isinstance(self._search(far_out, is_patient=False), Witness)

        try:
            if not depths or not falls_beyond(THRESHOLDS[-1]):
                return None
            pieces = depths.all_pieces(next(filter(falls_beyond, THRESHOLDS)))
        except TooHard:
            return None
        problem = ranking_problem(invariants, pieces, aim)
        order, seconds = search_order(problem, pieces), self._options.z3_timeout
        witness = find_witness_in_stages(
            problem.conditions, problem.unknowns, order, _objective(problem), seconds, self._monitor
        )
        return witness and self._checked(invariants, pieces, aim, problem, witness)

    def _ranking_on_pieces(self, invariants: Invariants, aim: Aim) -> Ranking | None:
        for pieces in finer_pieces(invariants):
            problem = ranking_problem(invariants, pieces, aim)
            if problem.multipliers > _MOST_MULTIPLIERS_WITH_PIECES:
                break
            # Most programs without a ranking function also have none on the outermost pieces, and that search is much
            # smaller.
            far_out = ranking_problem(invariants, outermost(pieces, invariants), aim)
            if far_out.unknowns < problem.unknowns and not isinstance(self._search(far_out, is_patient=False), Witness):
                continue
            found = self._search(problem, is_patient=False)
            if isinstance(found, Witness):
                return self._checked(invariants, pieces, aim, problem, found)
            if found.is_over_budget:
                break
        return None

    def _search(self, problem: Problem, is_patient: bool) -> "Witness | NoWitness":
        from popac.solver.ranking import linear_search

        budget = linear_search.Budget(self._options.z3_timeout, is_patient)
        return linear_search.find_witness(
            problem.conditions, problem.unknowns, _objective(problem), budget, self._monitor
        )

    def _checked(self, invariants: Invariants, pieces: Pieces, aim: Aim, problem: Problem, witness: Witness) -> Ranking:
        """The ranking function after its checks.

        The search only proposes. Nothing is used until it has passed the exact check, and Z3's check if that is asked
        for.
        """
        from popac.solver.ranking import linear_search

        if unproved := first_unproved(problem.conditions, witness):
            raise limit_error("a ranking function failed its check, so no answer is given", unproved.place, _REPORT)
        is_confirmed = self._require_second_opinion(invariants)
        if is_confirmed:
            seconds = self._options.z3_timeout
            opinion = linear_search.confirms(problem.conditions, witness.unknowns, "Real", seconds, self._monitor)
            is_confirmed = _unless_refuted(opinion, "a ranking function")
        functions = {
            cut_point: [
                PieceFunction(piece.bands, _form_of(function, witness))
                for piece, function in zip(pieces[cut_point], by_piece, strict=True)
            ]
            for cut_point, by_piece in problem.functions.items()
        }
        checkers = "in exact fractions and by Z3" if is_confirmed else "in exact fractions"
        purpose = purpose_of(aim, invariants)
        statement = f"a ranking function, checked {checkers}, {purpose}; {function_text(functions, invariants)}"
        unknowns = witness.unknowns
        return Ranking(invariants, functions, unknowns[problem.start], unknowns[problem.deviation], purpose, statement)

    def _require_second_opinion(self, invariants: Invariants) -> bool:
        """Whether Z3 has confirmed that no path leaves the invariants.

        If Z3 finds such a path, the query gets no answer.
        """
        if self._options.validate == "exact":
            return False
        from popac.solver.ranking import linear_search

        opinion = linear_search.confirms(invariants.conditions(), {}, "Int", self._options.z3_timeout, self._monitor)
        return _unless_refuted(opinion, "the invariants")


_REPORT = "please report this with the input"


def _objective(problem: Problem) -> Form:
    return {problem.deviation: 1, problem.start: _WEIGHT_OF_THE_START}


def _unless_refuted(opinion: bool | None, subject: str) -> bool:
    if opinion is False:
        raise limit_error(f"Z3 did not confirm {subject}, so no answer is given", hint=_REPORT)
    return bool(opinion)


def _form_of(function: Function, witness: Witness) -> Form:
    return {symbol: witness.unknowns[unknown] for symbol, unknown in enumerate(function) if witness.unknowns[unknown]}


def _tail(magnitude: Magnitude, rankings: Sequence[Ranking]) -> Tail:
    start = max([magnitude.floor, *(ranking.start for ranking in rankings)])
    scale = max(ranking.scale for ranking in rankings)
    return Tail(magnitude.factor, magnitude.degree, start, scale, len(rankings))
