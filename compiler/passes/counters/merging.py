"""Makes one counter of two that matter only by their difference. One counter stays, and the other moves for both.

    while (a - b < 3) if (Bernoulli(p)) a++; else b++;    =>    while (a - b < 3) if (Bernoulli(p)) a++; else a--;

The *slope* of an expression is what it gains if both counters gain 1. If each update of a counter has the slope 1, and
all else that is evaluated has the slope 0, then nothing can tell when both counters are lowered alike.
"""

from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations
from typing import NamedTuple

from popac.compiler.flow.observation import LABELS
from popac.compiler.passes.builder import with_actions
from popac.compiler.passes.counters.asymptotes import DependsOnCounter
from popac.compiler.passes.unit import PassContext, Unit
from popac.ir import ast
from popac.ir.cfg import Cfg
from popac.ir.linear import Number
from popac.ir.operators import COMPARISONS

_MOST_COUNTERS = 6


class _Pair(NamedTuple):
    moving: ast.Variable
    resting: ast.Variable


def merge_counters(unit: Unit, context: PassContext) -> Unit:
    """The unit with two counters merged. The pass needs an entry function that has such a pair, and makes no call."""
    cfg, name = unit.cfg, unit.cfg.program.entry_name
    if cfg.calls_in(name):
        return unit
    body = cfg.nodes_of(name)
    observed = [*unit.observation.subjects.results]
    observed += [test for label in LABELS for site in (name, None) for test in unit.observation.tests_at(label, site)]
    in_loops = sorted({index for loop in cfg.loops for index in loop if index in body})
    changed = [target.variable for index in in_loops for target in ast.targets_of(cfg.nodes[index].action)]
    counters = [variable for variable in dict.fromkeys(changed) if variable.type.exact and not variable.shape]
    named = [counter for counter in counters if not counter.is_temporary]
    for pair in combinations(named[:_MOST_COUNTERS], 2):
        with suppress(DependsOnCounter):
            _require_blind(observed, _Pair(*pair))
            # Up to the first loop both counters keep their true values, so they may be set and read in any way there.
            return unit.with_cfg(_merged(cfg, range(in_loops[0], body.stop), _Pair(*pair)))
    return unit


def _merged(cfg: Cfg, indices: range, pair: _Pair) -> Cfg:
    changed = {}
    for index in indices:
        action = cfg.nodes[index].action
        if not isinstance(action, ast.Assign) or action.target.variable not in pair:
            _require_blind(ast.parts_of(action), pair)
            continue
        values: Sequence[object] = [action.value]
        if isinstance(action.value, ast.Categorical):
            values = action.value.values
            _require_blind(action.value.probabilities, pair)
        if any(_slope(value, pair) != 1 for value in values):
            raise DependsOnCounter
        if action.target.variable == pair.resting:
            changed[index] = _as_opposite_step(action, pair)
    return with_actions(cfg, changed)


def _as_opposite_step(update: ast.Assign, pair: _Pair) -> ast.Assign:
    place = update.place
    moving, resting = (ast.Load(variable, None, place) for variable in pair)

    def moved_back(value: ast.Expression) -> ast.Expression:
        # The new value is never stored, so it cannot overflow.
        unstored = value.operand if isinstance(value, ast.Convert) else value
        step = ast.Operation("-", (unstored, resting), ast.INTEGER, place)
        return ast.Convert(ast.Operation("-", (moving, step), ast.INTEGER, place), moving.type, place)

    if isinstance(update.value, ast.Categorical):
        choice = update.value._replace(values=tuple(map(moved_back, update.value.values)))
        return update._replace(target=moving, value=choice)
    assert isinstance(update.value, ast.Expression)
    return update._replace(target=moving, value=moved_back(update.value))


def _require_blind(nodes: Sequence[object], pair: _Pair) -> None:
    if any(_slope(node, pair) for node in nodes):
        raise DependsOnCounter


def _slope(node: object, pair: _Pair) -> Number:
    """The slope of an expression. Raises DependsOnCounter if the gain is not the same everywhere."""
    match node:
        case ast.Load(variable) if variable in pair:
            return 1
        case ast.Convert(operand, target) if target.exact:
            return _slope(operand, pair)
        case ast.Operation("+", (left, right)):
            return _slope(left, pair) + _slope(right, pair)
        case ast.Operation("-", (left, right)):
            return _slope(left, pair) - _slope(right, pair)
        case ast.Operation("*", (ast.Constant(factor), operand) | (operand, ast.Constant(factor))):
            return factor * _slope(operand, pair)
        case ast.Operation("?:", (condition, then, otherwise)):
            _require_blind([condition], pair)
            return _common_slope(then, otherwise, pair)
        case ast.Operation("min" | "max", (left, right)):
            return _common_slope(left, right, pair)
        case ast.Operation(symbol, (left, right)) if symbol in COMPARISONS:
            _common_slope(left, right, pair)
            return 0
    _require_blind(ast.parts_of(node), pair)
    return 0


def _common_slope(first: ast.Expression, second: ast.Expression, pair: _Pair) -> Number:
    slope = _slope(first, pair)
    if slope != _slope(second, pair):
        raise DependsOnCounter
    return slope
