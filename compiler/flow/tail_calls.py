"""Turns a function's calls of itself into jumps, where it only passes their result on.

    return search(middle + 1, high);    =>    low := middle + 1;  go to the entry

The positions of the calls and returns that are saved are lost. So the question must not see them, or must be written
into the CFG first: a mark after the call prevents this.
"""

from popac.compiler.flow.expansion import expanded
from popac.compiler.flow.liveness import reads
from popac.ir import ast
from popac.ir.cfg import Action, Cfg


def without_tail_calls(cfg: Cfg) -> Cfg:
    calls = {index: point.action for index, point in enumerate(cfg.points) if isinstance(point.action, ast.Call)}
    tail_calls = {index: call for index, call in calls.items() if _is_tail_call(cfg, index, call)}
    looping = dict.fromkeys(call.callee for call in tail_calls.values())
    holders = {name: _holders(cfg.program, cfg.program.functions[name]) for name in looping}

    def actions_for(index: int) -> list[Action]:
        if index not in tail_calls:
            return [cfg.points[index].action]
        call = tail_calls[index]
        return _restart(cfg.program.functions[call.callee], call, holders[call.callee])

    points, functions, loops = list(cfg.points), dict(cfg.program.functions), list(cfg.loops)
    for index, call in tail_calls.items():
        points[index] = points[index]._replace(successors=(cfg.entries[call.callee],))
    for name in looping:
        functions[name] = functions[name]._replace(locals=(*functions[name].locals, *holders[name]))
        loops.append(range(cfg.entries[name], cfg.returns[name]))
    program = cfg.program._replace(functions=functions)
    return expanded(cfg._replace(program=program, points=points, loops=loops), actions_for)


def _is_tail_call(cfg: Cfg, index: int, call: ast.Call) -> bool:
    """Whether all that follows it only copies its result, from one local to the next, into the function's own."""
    function = cfg.program.functions[cfg.points[index].function]
    if call.callee != function.name or call.is_query or function.name == cfg.program.entry_name:
        return False
    if any(parameter.by_result for parameter in function.parameters):
        return False

    def can_hold_the_result(target: ast.Load) -> bool:
        is_local = target.subscript is None and target.variable in function.locals
        return is_local and function.result is not None and target.type == function.result.type

    if not all(can_hold_the_result(target) for _, target in call.results):
        return False
    holder = next((target.variable for _, target in call.results), None)
    while (index := cfg.points[index].successors[0]) != cfg.returns[function.name]:
        match cfg.points[index].action:
            case ast.Assign(target, ast.Load(source, None) | ast.Convert(ast.Load(source, None))) if (
                source == holder and can_hold_the_result(target)
            ):
                holder = target.variable
            case _:
                return False
    return holder == function.result


def _holders(program: ast.Program, function: ast.Function) -> list[ast.Variable]:
    """A new temporary for each parameter, since one argument may read another parameter."""
    offset = program.frame_bits(function.name)
    holders = []
    for parameter in function.parameters:
        holders.append(parameter._replace(name=f"$next.{parameter.name}", offset=offset))
        offset += parameter.bits
    return holders


def _restart(function: ast.Function, call: ast.Call, holders: list[ast.Variable]) -> list[Action]:
    def load(variable: ast.Variable) -> ast.Load:
        return ast.Load(variable, None, call.place)

    values: list[tuple[ast.Variable, ast.Expression]] = []
    held: list[tuple[ast.Variable, ast.Expression]] = []
    for index, (parameter, holder) in enumerate(zip(function.parameters, holders, strict=True)):
        if any(reads(later) & parameter.mask for later in call.arguments[index + 1 :]):
            values.append((holder, call.arguments[index]))
            held.append((parameter, load(holder)))
        else:
            values.append((parameter, call.arguments[index]))
    values += held
    cleared = [variable for variable in function.locals if not variable.is_temporary]
    values += [(variable, ast.Constant(0, variable.type)) for variable in cleared]
    # The last action makes the jump, even if there is nothing to assign.
    return [*(ast.Assign(load(variable), value, call.place, is_silent=True) for variable, value in values), None]
