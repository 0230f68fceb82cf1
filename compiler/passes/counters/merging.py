"""Makes one counter of two that matter only by their difference. One counter stays, and the other moves for both.

    while (a - b < 3) if (Bernoulli(p)) a++; else b++;    =>    while (a - b < 3) if (Bernoulli(p)) a++; else a--;
    for (i = 0; i < sons; i++) man();                     =>    for (i = 0; i < sons; sons--) man();

The *slope* of an expression is what it gains if both counters gain 1. If each update of a counter has the slope 1, and
all else that is evaluated has the slope 0, then nothing can tell when both counters are lowered alike.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

from popac.compiler.flow.observation import LABELS
from popac.compiler.passes.builder import with_actions
from popac.compiler.passes.counters.asymptotes import DependsOnCounter
from popac.compiler.passes.unit import PassContext, Unit
from popac.ir import ast
from popac.ir.cfg import Branch, Cfg
from popac.ir.linear import Number
from popac.ir.operators import COMPARISONS

_MOST_COUNTERS = 6


class _Pair(NamedTuple):
    moving: ast.Variable
    resting: ast.Variable


def merge_counters(unit: Unit, context: PassContext) -> Unit:
    """The unit with every such pair of counters merged. The pass needs the liveness."""
    cfg, changed = unit.cfg, {}
    # For each counter of a function, the CFG nodes at which an earlier merge has lowered that counter.
    taken: dict[tuple[str, ast.Variable], set[int]] = defaultdict(set)
    for loop in sorted(cfg.loops, key=len, reverse=True):
        function = cfg.nodes[loop.start].function
        for pair in _candidates(cfg, loop):
            try:
                region = _lowered_region(unit, loop, pair)
            except DependsOnCounter:
                continue
            if any(not region.isdisjoint(taken[function, counter]) for counter in pair):
                continue
            for counter in pair:
                taken[function, counter] |= region
            for index in region:
                if step := _step_of(cfg.nodes[index].action, pair):
                    changed[index] = _as_opposite_step(step, pair)
    return unit.with_cfg(with_actions(cfg, changed)) if changed else unit


def _candidates(cfg: Cfg, loop: range) -> Iterator[_Pair]:
    """The pairs of counters that change in a loop; and then each of these counters with a bound that the loop tests."""
    function = cfg.program.functions[cfg.nodes[loop.start].function]
    # No other call can see a local. A global is as safe if the function is the whole program.
    is_alone = function.name == cfg.program.entry_name and not cfg.calls_in(function.name)
    private = (*function.variables, *(cfg.program.globals if is_alone else ()))

    def counters_in(loads: Iterator[ast.Load]) -> list[ast.Variable]:
        scalars = [load.variable for load in loads if load.variable.type.exact and not load.variable.shape]
        named = [variable for variable in scalars if variable in private and not variable.is_temporary]
        return list(dict.fromkeys(named))[:_MOST_COUNTERS]

    actions = [cfg.nodes[index].action for index in loop]
    changing = counters_in(target for action in actions for target in ast.targets_of(action))
    tested = counters_in(load for action in actions if isinstance(action, Branch) for load in ast.loads_in(action))
    yield from map(_Pair._make, combinations(changing, 2))
    for bound, counter in product(tested, changing):
        # A counter that rested at many values would multiply the states.
        if bound not in changing and counter in tested and _starts_at_a_constant(cfg, function, counter):
            yield _Pair(bound, counter)


def _starts_at_a_constant(cfg: Cfg, function: ast.Function, counter: ast.Variable) -> bool:
    """Whether the counter is no parameter, and each store into it either stores a constant or reads the counter."""
    for index in cfg.nodes_of(function.name):
        action = cfg.nodes[index].action
        if any(target.variable == counter for target in ast.targets_of(action)):
            if not isinstance(action, ast.Assign):
                return False
            is_constant = not ast.is_draw(action) and not ast.loads_in(action.value)
            if not is_constant and not _reads(action.value, counter):
                return False
    return counter not in function.parameters


def _lowered_region(unit: Unit, loop: range, pair: _Pair) -> set[int]:
    """The steps of the resting counter in a loop, and all later CFG nodes for as long as either counter is live.

    Elsewhere both counters have their true values, or are dead, so they may be set and read in any way there. Raises
    DependsOnCounter if something in the region can tell that the counters are lowered.
    """
    cfg, observation, liveness = unit.cfg, unit.observation, unit.liveness
    assert liveness
    function = cfg.nodes[loop.start].function
    _require_blind(
        [test for label in LABELS for site in (function, None) for test in observation.tests_at(label, site)], pair
    )
    if function == cfg.program.entry_name:
        _require_blind(observation.subjects.results, pair)
    is_called = function != cfg.program.entry_name or cfg.is_entry_called
    waiting = [index for index in loop if _step_of(cfg.nodes[index].action, pair)]
    region = set(waiting)
    if not region:
        raise DependsOnCounter
    while waiting:
        index = waiting.pop()
        if is_called and index == cfg.returns[function]:
            raise DependsOnCounter  # A caller reads one of the counters.
        _require_alike_when_lowered(cfg.nodes[index].action, pair)
        for successor in cfg.nodes[index].successors:
            if successor not in region and liveness.live[successor] & (pair.moving.mask | pair.resting.mask):
                region.add(successor)
                waiting.append(successor)
    return region


def _step_of(action: object, pair: _Pair) -> ast.Assign | None:
    """The action, if it stores into the resting counter a value that reads this counter."""
    if isinstance(action, ast.Assign) and action.target.variable == pair.resting and _reads(action.value, pair.resting):
        return action
    return None


def _reads(node: object, variable: ast.Variable) -> bool:
    return any(load.variable == variable for load in ast.loads_in(node))


def _require_alike_when_lowered(action: object, pair: _Pair) -> None:
    if not isinstance(action, ast.Assign) or action.target.variable not in pair:
        _require_blind(ast.parts_of(action), pair)
        return
    values: Sequence[object] = [action.value]
    if isinstance(action.value, ast.Categorical):
        values = action.value.values
        _require_blind(action.value.probabilities, pair)
    if any(_slope(value, pair) != 1 for value in values):
        raise DependsOnCounter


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
