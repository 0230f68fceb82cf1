"""Defers the truncation of a run that draws the tail of a `Geometric` or a `Poisson`, until that run ends.

    k = Poisson(2);    =>    $drawn = Poisson(2);  if ($drawn < 0) { $lost := true; return; }  k := $drawn;

A run that never ends draws the tail almost surely. So if that draw truncated the run at once, the probability of
termination would get no upper bound below 1. After this pass the call returns instead, and the run is truncated only if
it ends.

This is sound if the function hands nothing back and no `observe` can fail. The true call either never returns, or
returns to the very same state. So if the rest of the run never ends, the true run never ends either. And if the rest
does end, the run counts as missing, which allows for every truth.
"""

from popac.compiler.flow.observation import observation_of
from popac.compiler.passes.builder import CfgBuilder
from popac.compiler.passes.unit import PassContext, Refusal, Unit
from popac.ir import ast
from popac.ir.cfg import Cfg
from popac.ir.common.diagnostics import Diagnostic, Place


def defer_truncation(unit: Unit, context: PassContext) -> Unit | Refusal:
    """The unit with its truncations deferred. The unit must be sliced."""
    cfg, observation, liveness, _ = unit
    assert liveness
    if not observation.sees_only_the_end:
        return Refusal("the question tells endless runs apart")
    if any(isinstance(node.action, ast.Observe) for node in cfg.nodes):
        return Refusal("the program has an `observe`")
    if cfg.is_entry_called and observation.subjects.propositions:
        return Refusal("the program calls its entry function, and the formula reads variables")
    draws = {
        index: action
        for index, (function, action, _, _) in enumerate(cfg.nodes)
        if isinstance(action, ast.Assign) and isinstance(action.value, ast.TabulatedDraw)
        if (function != cfg.program.entry_name or cfg.is_entry_called) and not liveness.results[function]
    }
    if not draws:
        return Refusal("each function that draws from an infinite distribution has a result or an effect")
    deferred = _with_deferred_tails(cfg, draws)
    return Unit(deferred, observation_of(observation.subjects, deferred))


def _with_deferred_tails(cfg: Cfg, draws: dict[int, ast.Assign]) -> Cfg:
    builder = CfgBuilder(cfg)
    is_lost = builder.new_global("$lost", ast.BOOL, "whether some call has drawn a tail, and was skipped from there")
    # Only the first call of the entry function ends the run. So the later calls go to a copy of that function.
    entry, inner_name = cfg.program.entry, f"{cfg.program.entry_name}::$inner"
    versions = list(cfg.program.functions.items())
    if cfg.is_entry_called:
        versions.append((entry.name, entry._replace(name=inner_name)))
    for old_name, function in versions:
        builder.begin(function)
        ends_the_run, drawn = function.name == entry.name, None
        for index in cfg.nodes_of(old_name):
            _, action, successors, place = cfg.nodes[index]
            builder.label(index)
            if index in draws and not ends_the_run:
                drawn = drawn or builder.new_local("$drawn", ast.INT, "a drawn value, or -1 for the tail")
                _add_draw(index, draws[index], drawn, is_lost, cfg, builder)
            elif isinstance(action, ast.Call) and action.callee == entry.name:
                builder.add(action._replace(callee=inner_name), place, successors, origin=index)
            else:
                builder.copy(index)
        if ends_the_run:
            _add_truncation(is_lost, next(iter(draws.values())).place, builder)
        builder.end()
    return builder.build()


def _add_draw(
    index: int, draw: ast.Assign, drawn: ast.Variable, is_lost: ast.Variable, cfg: Cfg, builder: CfgBuilder
) -> None:
    function, _, (successor,), place = cfg.nodes[index]
    assert isinstance(draw.value, ast.TabulatedDraw)
    value = ast.Load(drawn, None, place)
    builder.add(ast.Assign(value, draw.value._replace(keeps_tail=True), place), place, origin=index)
    is_tail = ast.Operation("<", (value, ast.Constant(0, ast.INTEGER)), ast.BOOL, place)
    builder.branch(is_tail, ("tail", index), None, place)
    converted = ast.Convert(value, draw.target.type, draw.value.place)
    builder.add(draw._replace(value=converted, is_silent=True), place, [successor])
    builder.label(("tail", index))
    builder.assign(is_lost, ast.Constant(1, ast.BOOL), place)
    builder.jump(cfg.returns[function])


def _add_truncation(is_lost: ast.Variable, place: Place, builder: CfgBuilder) -> None:
    message = "this distribution has more values than a model can hold, so its remainder is cut off"
    builder.branch(ast.Load(is_lost, None, place), None, "end", place)
    builder.add(ast.Truncate(Diagnostic(message, place, "a smaller --eps makes the remainder smaller"), place), place)
    builder.label("end")
