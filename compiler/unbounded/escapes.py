"""Stops following the runs that have drifted so far that they will hardly ever end.

    while (x > 0) x += 1 {2/3} -1;    =>    while (x > 0) { if (x > 300) ESCAPE;  x += 1 {2/3} -1; }

Let L be a ranking function that is not negative where a run ends. Since `exp(L / s)` is a supermartingale, a run ends
with a probability of at most `exp(L / s)`. Where that is at most a tiny chance, the run *escapes*: with that chance it
is cut off, and may do anything, and otherwise it goes on for ever. The true run is one case of that. So all bounds hold
for a question that asks only whether a run ends, and how.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import reduce
from itertools import accumulate
from math import ceil, lcm

from popac.compiler.flow.expansion import expanded
from popac.compiler.unbounded.invariants import Invariants
from popac.compiler.unbounded.pieces import Part
from popac.compiler.unbounded.symbolic import cells_of
from popac.ir import ast
from popac.ir.cfg import Action, Branch, Cfg
from popac.ir.common.diagnostics import Place
from popac.ir.linear import CONSTANT, Form, constant, minus, scaled, substituted

_ABOVE_LN_2 = Fraction(7, 10)


def with_escapes(invariants: Invariants, functions: Mapping[int, Sequence[Part]], scale: Fraction, bits: int) -> Cfg:
    """The CFG, whose entry function makes no call, with an escape wherever `exp(L / scale) <= 2 ** -bits` at a draw."""
    cfg, entry = invariants.cfg, invariants.cfg.program.entry
    highest = -ceil(scale * bits * _ABOVE_LN_2)
    tests = {
        cut: _is_at_most(highest, parts, cut, invariants)
        for cut, parts in functions.items()
        if parts and ast.is_draw(cfg.points[cut].action)
    }
    is_cut_off = ast.Variable("$is_cut_off", ast.INT, (), cfg.program.frame_bits(entry.name))
    rows: list[list[Action]] = [[point.action] for point in cfg.points]
    for cut, test in tests.items():
        rows[cut].insert(0, Branch(test))
    rows[invariants.final_cut] = [None, *_escape(is_cut_off, bits, entry.end), None]

    first = [0, *accumulate(map(len, rows))]
    before_the_end, escape, endless_loop, end = range(first[invariants.final_cut], first[invariants.final_cut + 1])
    successors: dict[int, tuple[int, ...]] = {first[cut]: (escape, first[cut] + 1) for cut in tests}
    successors |= {before_the_end: (end,), endless_loop: (endless_loop, end)}
    longer = expanded(cfg, rows.__getitem__)
    points = [
        point._replace(successors=successors.get(index, point.successors)) for index, point in enumerate(longer.points)
    ]
    functions_of_program = {**cfg.program.functions, entry.name: entry._replace(locals=(*entry.locals, is_cut_off))}
    return longer._replace(
        program=cfg.program._replace(functions=functions_of_program),
        points=points,
        loops=[range(endless_loop, end), *longer.loops],
    )


def _escape(is_cut_off: ast.Variable, bits: int, place: Place) -> list[Action]:
    """A draw that overflows, which is how a run is cut off; and the test of a loop that the other runs never leave."""
    variable, zero = ast.Load(is_cut_off, None, place), ast.Constant(0, ast.INT)
    too_large = ast.Convert(ast.Constant(ast.INT.most + 1, ast.INTEGER), ast.INT, place)
    draw = ast.Categorical((too_large, zero), (Fraction(1, 1 << bits),), place)
    return [ast.Assign(variable, draw, place), Branch(ast.Operation("==", (variable, zero), ast.BOOL, place))]


def _is_at_most(highest: int, parts: Sequence[Part], cut: int, invariants: Invariants) -> ast.Expression:
    """The test whether the ranking function at a cut is at most a number."""
    place, walker = invariants.cfg.points[cut].place, invariants.walker
    loads = _loads_at(cut, invariants)
    sums = dict(enumerate(walker.sums[cut], len(loads) + 1))

    def joined(symbol: str, tests: Sequence[ast.Expression]) -> ast.Expression:
        return reduce(lambda left, right: ast.Operation(symbol, (left, right), ast.BOOL, place), tests)

    by_part = []
    for bands, function in parts:
        forms = [*(guard for band in bands for guard in band.guards), minus(constant(highest), function)]
        by_part.append(joined("&&", [_is_not_negative(substituted(form, sums), loads, place) for form in forms]))
    return joined("||", by_part)


def _loads_at(cut: int, invariants: Invariants) -> dict[int, ast.Load]:
    """For the symbol of each cell at a cut of the entry function, the expression that reads it."""
    program, place = invariants.cfg.program, invariants.cfg.points[cut].place
    by_cell = {}
    for variable in (*program.globals, *program.entry.variables):
        for index, cell in enumerate(cells_of(variable)):
            subscript = ast.Constant(index, ast.INTEGER) if variable.shape else None
            by_cell[cell] = ast.Load(variable, subscript, place)
    return {symbol: by_cell[cell] for symbol, cell in enumerate(invariants.walker.cells[cut], 1)}


def _is_not_negative(form: Form, loads: Mapping[int, ast.Load], place: Place) -> ast.Expression:
    in_integers = scaled(form, lcm(*(factor.denominator for factor in form.values())))
    total: ast.Expression = ast.Constant(int(in_integers.get(CONSTANT, 0)), ast.INTEGER)
    for symbol, factor in in_integers.items():
        if symbol != CONSTANT:
            term = ast.Operation("*", (ast.Constant(int(factor), ast.INTEGER), loads[symbol]), ast.INTEGER, place)
            total = ast.Operation("+", (total, term), ast.INTEGER, place)
    return ast.Operation(">=", (total, ast.Constant(0, ast.INTEGER)), ast.BOOL, place)
