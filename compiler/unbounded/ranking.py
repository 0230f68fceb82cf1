"""The conditions on a ranking function L: on each piece, a linear function with unknown coefficients.

    while (x > 0) { x += 1 {1/3} -1; steps++; }    =>    L = 6 * x + steps falls by 1 on average, and ends above `steps`

No path raises L. At a draw, its mean falls by at least 1, and each outcome is within D of that mean. By Hoeffding's
lemma, `exp(L / s)` is then a supermartingale for `s = D^2 / 2`. So if L starts at L0, and is at least q when the entry
function returns, then `P(the run returns with q >= L0 + y) <= exp(-y / s)`. This bound does not need L to be positive.

If L is also never negative, and every cut point that does not draw lowers L by 1, the program ends almost surely and in
finite expected time.

In a recursion, L is a sum over the stack: each call that waits adds a linear function of the values at that call.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

from popac.compiler.unbounded.invariants import Invariants
from popac.compiler.unbounded.paths import REJECTED, CallStep, DrawStep, Path, paths_of
from popac.compiler.unbounded.pieces import Piece, Pieces, arrivals
from popac.compiler.unbounded.symbolic_draws import Mean, SymbolicDraw
from popac.ir import ast
from popac.ir.common.diagnostics import Place
from popac.ir.linear import CONSTANT, Condition, Form, constant, scaled, substituted, template_sum

# A sum of products, each of a form over unknowns and a form over symbols.
Terms: TypeAlias = list[tuple[Form, Form]]
# The unknown coefficient of each symbol, starting with the constant term.
Function: TypeAlias = range

_ONE = constant(1)
# The bounds of distributions without an end hold for `1 / s <= 1 / D`.
_LEAST_DEVIATION = 2


class Aim(NamedTuple):
    """What a ranking function is to show.

    With `value`, L ends above a form over the cells at the last return. With `end`, the program ends. With `length`,
    both hold, and the value is the number of positions. With `escape`, L is not negative at any end, by a return or by
    a rejection.
    """

    kind: Literal["value", "end", "length", "escape"]
    value: Form | None = None

    @property
    def is_never_negative(self) -> bool:
        return self.kind in ("end", "length")


class Problem(NamedTuple):
    """A linear problem. Any values of the unknowns 1, 2, 3... that meet the conditions give a ranking function."""

    conditions: list[Condition]
    sources: list[Piece | None]  # for each condition, the piece whose step requires it; None at the start of the run
    unknowns: int
    functions: dict[int, list[Function]]  # by cut point, and then by piece
    deviation: int  # the unknown D
    start: int  # an unknown that is at least L0, and at least 1

    @property
    def multipliers(self) -> int:
        """The number of Farkas multipliers in a proof, which is the size of the search."""
        return sum(len(condition.premises) for condition in self.conditions)


def first_query(invariants: Invariants) -> Place | None:
    """The first `query`, if there is one.

    A `query` may repeat for ever, and no ranking function here shows that it does not.
    """
    actions = (invariants.cfg.nodes[cut_point].action for cut_point in invariants.steps)
    return next((action.place for action in actions if isinstance(action, ast.Call) and action.is_query), None)


def ranking_problem(invariants: Invariants, pieces: Pieces, aim: Aim) -> Problem:
    assert aim.kind == "value" or first_query(invariants) is None
    return _ProblemBuilder(invariants, pieces, aim).problem()


class _ProblemBuilder:
    def __init__(self, invariants: Invariants, pieces: Pieces, aim: Aim) -> None:
        self._invariants = invariants
        self._pieces = {cut_point: pieces[cut_point] for cut_point in _ranked_cut_points(invariants)}
        self._cfg = invariants.cfg
        self._aim = aim
        self._conditions: list[Condition] = []
        self._sources: list[Piece | None] = []
        self._unknowns = 0
        self._functions = {
            cut_point: [self._new_function(piece.zone.symbols) for piece in pieces[cut_point]]
            for cut_point in self._pieces
        }
        (self._deviation,), (self._start,) = self._new_function(0), self._new_function(0)
        self._piece: Piece | None = None  # the piece at hand
        self._premises: tuple[Form, ...] = ()  # the premises of that piece
        self._place = self._cfg.program.entry.place

    def problem(self) -> Problem:
        start: Terms = [({self._start: 1}, _ONE)]
        self._add_path(start, self._invariants.walker.start(), 0)
        self._require((), start, _number(1))
        self._require((), [({self._deviation: 1}, _ONE)], _number(_LEAST_DEVIATION))
        for cut_point, functions in self._functions.items():
            for piece, function in zip(self._pieces[cut_point], functions, strict=True):
                self._add_piece(cut_point, piece, _at(function))
        return Problem(self._conditions, self._sources, self._unknowns, self._functions, self._deviation, self._start)

    def _new_function(self, symbols: int) -> Function:
        self._unknowns += symbols + 1
        return range(self._unknowns - symbols, self._unknowns + 1)

    def _require(self, guards: Sequence[Form], greater: Terms, lesser: Terms) -> None:
        claim = template_sum([*greater, *_times(-1, lesser)])
        self._conditions.append(Condition((*self._premises, *guards), claim, self._place))
        self._sources.append(self._piece)

    def _add_piece(self, cut_point: int, piece: Piece, here: Terms) -> None:
        (_, zone, step), node = piece, self._cfg.nodes[cut_point]
        self._piece, self._premises, self._place = piece, tuple(zone.constraints()), node.place
        meaning_of_sums = self._invariants.walker.knowledge_at(cut_point, zone).guards
        if self._aim.is_never_negative:
            self._require(meaning_of_sums, here, [])
        if cut_point == self._invariants.final_cut_point:
            # A return is one more position.
            last = _number(1) if self._aim.kind == "length" else _known(self._aim.value or {})
            self._require(meaning_of_sums, here, last)
        if isinstance(step, DrawStep):
            for symbolic_draw, outcomes in step.cases:
                self._add_draw(here, symbolic_draw, outcomes)
        elif isinstance(step, CallStep):
            assert isinstance(node.action, ast.Call)
            self._add_call(here, node.action, step, zone.symbols)
        else:
            for path in step.paths:
                self._add_path(here, path, self._cost(path))

    def _cost(self, path: Path, is_after_draw: bool = False) -> int:
        """By how much a path must lower L."""
        if self._aim.kind == "length":
            return path.length
        return 1 if self._aim.kind == "end" and not is_after_draw else 0

    def _add_path(self, before: Terms, path: Path, cost: int) -> None:
        if path.target != REJECTED:
            for number, guards in arrivals(path, self._pieces):
                self._require(guards, before, _at(self._functions[path.target][number], path.values) + _number(cost))
        elif self._aim.kind != "value":
            self._require(path.known.guards, before, _number(cost))

    def _add_draw(self, here: Terms, symbolic_draw: SymbolicDraw, outcomes: list[list[Path]]) -> None:
        symbols = symbolic_draw.drawn or symbolic_draw.known.zone.symbols
        # Outcomes that go on alike share a function, as the outcomes of `uniform(1, 100) <= 30` do.
        shared: dict[str, Function] = {}
        functions = []
        for paths in outcomes:
            course = repr([(path.known.guards, path.target, path.values, path.length) for path in paths])
            if course not in shared:
                shared[course] = self._new_function(symbols)
                for path in paths:
                    self._add_path(_at(shared[course]), path, self._cost(path, is_after_draw=True))
            functions.append(shared[course])
        means = [_mean(mean, functions, symbolic_draw.drawn) for mean in symbolic_draw.means]
        for mean in means:
            self._require(symbolic_draw.known.guards, here, mean + _number(1))
        deviation: Terms = [({self._deviation: 1}, _ONE)]
        guards = (*symbolic_draw.known.guards, *symbolic_draw.spread)
        for function in shared.values():
            self._require(guards, means[0] + deviation, _at(function))
            self._require(guards, _at(function) + deviation, means[0])

    def _add_call(self, here: Terms, call: ast.Call, step: CallStep, symbols: int) -> None:
        if call.is_query:
            # A rejected attempt leaves no trace, and the accepted attempt gives some values that the invariants allow.
            for path in step.returns:
                self._add_path(here, path, 0)
            return
        waiting = _at(self._new_function(symbols))
        if self._aim.is_never_negative:
            self._require((), waiting, [])
        for path in step.entries:
            self._add_path(here + _times(-1, waiting), path, self._cost(path))
        # A return is one piece, or none if no run gets there.
        for at_the_return in self._functions.get(self._cfg.returns[call.callee], ()):
            for path in step.returns:
                self._add_path(waiting + _at(at_the_return, step.final), path, self._cost(path, is_after_draw=True))


def _ranked_cut_points(invariants: Invariants) -> list[int]:
    """The cut points that a run reaches outside of queries, and the returns of their functions."""
    cfg = invariants.cfg
    reached = [cfg.entries[cfg.program.entry_name]]
    for cut_point in reached:
        step, action = invariants.steps[cut_point], cfg.nodes[cut_point].action
        targets = [path.target for path in paths_of(step)]
        if isinstance(step, CallStep) and isinstance(action, ast.Call):
            if action.is_query:
                targets = [path.target for path in step.returns]
            elif step.returns:
                targets.append(cfg.returns[action.callee])
        reached += [target for target in dict.fromkeys(targets) if target != REJECTED and target not in reached]
    return sorted(reached)


def _at(function: Function, values: Sequence[Form] | None = None) -> Terms:
    """A piece's function, applied to the symbols of its cut point or to other values."""
    if values is None:
        values = [{symbol: 1} for symbol in range(1, len(function))]
    return [({unknown: 1}, value) for unknown, value in zip(function, [_ONE, *values], strict=True)]


def _mean(mean: Mean, functions: Sequence[Function], drawn: int | None) -> Terms:
    terms: Terms = []
    for probability, outcome, drawn_mean in mean:
        replaced = {} if drawn is None or drawn_mean is None else {drawn: drawn_mean}
        terms += [
            (scaled(unknown, probability), substituted(value, replaced)) for unknown, value in _at(functions[outcome])
        ]
    return terms


def _times(factor: int, terms: Terms) -> Terms:
    return [(scaled(unknowns, factor), symbols) for unknowns, symbols in terms]


def _known(form: Form) -> Terms:
    return [({CONSTANT: 1}, form)]


def _number(value: int) -> Terms:
    return _known(constant(value))
