"""Turns a function's calls of itself into jumps, where the function only passes their result on.

    return search(middle + 1, high);    =>    low := middle + 1;  go to the entry

The positions of the calls and returns that are saved are lost, so the pass does nothing if the question sees positions.
"""

from popac.compiler.flow.liveness import reads
from popac.compiler.passes.builder import CfgBuilder
from popac.compiler.passes.unit import PassContext, Unit
from popac.ir import ast
from popac.ir.cfg import Cfg


def eliminate_tail_calls(unit: Unit, context: PassContext) -> Unit:
    cfg = unit.cfg
    calls = {index: node.action for index, node in enumerate(cfg.nodes) if isinstance(node.action, ast.Call)}
    handing_back = {call.callee for call in calls.values() if call.results}
    tail_calls = {
        index: call
        for index, call in calls.items()
        if is_tail_call(cfg, index, call) or (call.callee not in handing_back and _is_last_action(cfg, index, call))
    }
    if not tail_calls or unit.observation.sees_positions:
        return unit
    builder = CfgBuilder(cfg)
    for name, function in cfg.program.functions.items():
        builder.begin(function)
        holders: dict[ast.Variable, ast.Variable] = {}
        for index in cfg.nodes_of(name):
            builder.label(index)
            if index in tail_calls:
                _restart(function, tail_calls[index], holders, builder)
                builder.jump(cfg.entries[name])
            else:
                builder.copy(index)
        builder.end()
    return unit.with_cfg(builder.build())


def eliminate_tail_recursion(unit: Unit, context: PassContext) -> Unit:
    """Like `eliminate_tail_calls`, but only if that leaves no recursion at all.

    The array engine has states for each entry. A loop in the place of a tail call would give every entry the states of
    all the entries that it used to call.
    """
    rewritten = eliminate_tail_calls(unit, context)
    return unit if rewritten.cfg.recursive_functions() else rewritten


def is_tail_call(cfg: Cfg, index: int, call: ast.Call) -> bool:
    """Whether a function calls itself here, and then only copies the result through locals into its own result."""
    function = cfg.program.functions[cfg.nodes[index].function]
    if not _can_restart(cfg, index, call) or any(parameter.by_result for parameter in function.parameters):
        return False

    def can_hold_the_result(target: ast.Load) -> bool:
        is_local = target.subscript is None and target.variable in function.locals
        return is_local and function.result is not None and target.type == function.result.type

    if not all(can_hold_the_result(target) for _, target in call.results):
        return False
    holder = next((target.variable for _, target in call.results), None)
    while (index := cfg.nodes[index].successors[0]) != cfg.returns[function.name]:
        match cfg.nodes[index].action:
            case ast.Assign(target, ast.Load(source, None) | ast.Convert(ast.Load(source, None))) if (
                source == holder and can_hold_the_result(target)
            ):
                holder = target.variable
            case _:
                return False
    return holder == function.result


def _is_last_action(cfg: Cfg, index: int, call: ast.Call) -> bool:
    """Whether a function calls itself here, and slicing has left nothing to do after the call."""
    if not _can_restart(cfg, index, call):
        return False
    while (index := cfg.nodes[index].successors[0]) != cfg.returns[call.callee]:
        action = cfg.nodes[index].action
        if not isinstance(action, ast.Skip) or action.evaluated:
            return False
    return True


def _can_restart(cfg: Cfg, index: int, call: ast.Call) -> bool:
    is_recursive = call.callee == cfg.nodes[index].function
    return is_recursive and not call.is_query and call.callee != cfg.program.entry_name


def _restart(
    function: ast.Function, call: ast.Call, holders: dict[ast.Variable, ast.Variable], builder: CfgBuilder
) -> None:
    """Gives the variables the values with which the call would start. `holders` are the function's temporaries."""
    place, waiting = call.place, []
    for position, (parameter, argument) in enumerate(zip(function.parameters, call.arguments, strict=True)):
        if not any(reads(later) & parameter.mask for later in call.arguments[position + 1 :]):
            builder.assign(parameter, argument, place)
            continue
        # A later argument still needs the parameter's old value.
        if parameter not in holders:
            meaning = f"the next value of the parameter `{parameter.name}`, in a tail call"
            holders[parameter] = builder.new_local(f"$next.{parameter.name}", parameter.type, meaning, parameter.shape)
        builder.assign(holders[parameter], argument, place)
        waiting.append(parameter)
    for parameter in waiting:
        builder.assign(parameter, ast.Load(holders[parameter], None, place), place)
    for variable in function.locals:
        # A temporary is always set before it is read.
        if not variable.is_temporary:
            builder.assign(variable, ast.Constant(0, variable.type), place)
