"""Stops following the runs that have drifted so far that they will hardly ever end.

    while (x > 0) x += 1 {2/3} -1;    =>    while (x > 0) { if (x > 300) ESCAPE;  x += 1 {2/3} -1; }

Let L be a ranking function that is not negative where a run ends. Since `exp(L / s)` is a supermartingale, a run ends
with a probability of at most `exp(L / s)`. Where that is at most a tiny chance, the run *escapes*: with that chance it
is truncated, and may do anything, and otherwise it goes on for ever. This covers whatever the true run does. So all
bounds hold for a question that asks only whether a run ends, and how.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import reduce
from math import ceil, lcm

from popac.compiler.passes.builder import CfgBuilder
from popac.compiler.passes.unit import PassContext, Refusal, Unit
from popac.compiler.unbounded.invariants import Invariants
from popac.compiler.unbounded.pieces import PieceFunction
from popac.compiler.unbounded.symbolic import cells_of
from popac.ir import ast
from popac.ir.common.diagnostics import Diagnostic, Place
from popac.ir.linear import CONSTANT, Form, constant, minus, scaled, substituted

_ABOVE_LN_2 = Fraction(7, 10)


def add_escapes(unit: Unit, context: PassContext) -> Unit | Refusal:
    """Adds an escape at each draw, for the states in which `exp(L / scale) <= 2 ** -bits`."""
    cfg, invariants, entry = unit.cfg, context.invariants, unit.cfg.program.entry
    assert invariants and invariants.cfg is cfg and context.escape_bound
    if refusal := why_no_escapes(unit):
        return refusal
    functions, scale, bits = context.escape_bound
    highest = -ceil(scale * bits * _ABOVE_LN_2)
    builder = CfgBuilder(cfg)
    for name in cfg.program.functions:
        if name != entry.name:
            builder.copy_function(name)
            continue
        builder.begin(entry)
        *body, last = cfg.nodes_of(name)
        for index in body:
            builder.label(index)
            if functions.get(index) and ast.is_draw(cfg.nodes[index].action):
                has_escaped = _is_at_most(highest, functions[index], index, invariants)
                builder.branch(has_escaped, "escape", None, cfg.nodes[index].place)
            builder.copy(index)
        builder.label("escape")
        _add_escape(builder, bits, entry.end)
        builder.label(last)
        builder.end()
    return unit.with_cfg(builder.build())


def why_no_escapes(unit: Unit) -> Refusal | None:
    """The reason why no ranking function is worth seeking, if there is one."""
    if not unit.observation.sees_only_the_end:
        return Refusal("the question tells endless runs apart")
    if unit.cfg.calls_in(unit.cfg.program.entry_name):
        return Refusal("the program makes calls that cannot be inlined")
    return None


def _add_escape(builder: CfgBuilder, bits: int, place: Place) -> None:
    """Truncates the run with the probability `2 ** -bits`, and otherwise loops for ever."""
    meaning = f"whether a run that has drifted away is taken to come back; the ranking function allows 2^-{bits}"
    comes_back = ast.Load(builder.new_local("$comes_back", ast.BOOL, meaning), None, place)
    yes, no = ast.Constant(1, ast.BOOL), ast.Constant(0, ast.BOOL)
    builder.add(ast.Assign(comes_back, ast.Categorical((yes, no), (Fraction(1, 1 << bits),), place), place), place)
    builder.branch(comes_back, None, "endless", place)
    builder.add(ast.Truncate(Diagnostic("some runs drift away, and are cut off"), place), place)
    builder.label("endless")
    builder.jump("endless")


def _is_at_most(highest: int, parts: Sequence[PieceFunction], cut_point: int, invariants: Invariants) -> ast.Expression:
    """The test whether the ranking function at a cut point is at most a number."""
    place, walker = invariants.cfg.nodes[cut_point].place, invariants.walker
    loads = _loads_at(cut_point, invariants)
    sums = dict(enumerate(walker.sums[cut_point], len(loads) + 1))

    def joined(symbol: str, tests: Sequence[ast.Expression]) -> ast.Expression:
        return reduce(lambda left, right: ast.Operation(symbol, (left, right), ast.BOOL, place), tests)

    by_part = []
    for bands, function in parts:
        forms = [*(guard for band in bands for guard in band.guards), minus(constant(highest), function)]
        by_part.append(joined("&&", [_is_not_negative(substituted(form, sums), loads, place) for form in forms]))
    return joined("||", by_part)


def _loads_at(cut_point: int, invariants: Invariants) -> dict[int, ast.Load]:
    """For the symbol of each cell at a cut point of the entry function, the expression that reads the cell."""
    program, place = invariants.cfg.program, invariants.cfg.nodes[cut_point].place
    by_cell = {}
    for variable in (*program.globals, *program.entry.variables):
        for index, cell in enumerate(cells_of(variable)):
            subscript = ast.Constant(index, ast.INTEGER) if variable.shape else None
            by_cell[cell] = ast.Load(variable, subscript, place)
    return {symbol: by_cell[cell] for symbol, cell in enumerate(invariants.walker.cells[cut_point], 1)}


def _is_not_negative(form: Form, loads: Mapping[int, ast.Load], place: Place) -> ast.Expression:
    in_integers = scaled(form, lcm(*(factor.denominator for factor in form.values())))
    total: ast.Expression = ast.Constant(int(in_integers.get(CONSTANT, 0)), ast.INTEGER)
    for symbol, factor in in_integers.items():
        if symbol != CONSTANT:
            term = ast.Operation("*", (ast.Constant(int(factor), ast.INTEGER), loads[symbol]), ast.INTEGER, place)
            total = ast.Operation("+", (total, term), ast.INTEGER, place)
    return ast.Operation(">=", (total, ast.Constant(0, ast.INTEGER)), ast.BOOL, place)
