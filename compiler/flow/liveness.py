"""Interprocedural liveness and callee footprints, as bit masks over frames.

    x = 1; f(); y = x;    =>    y is dead throughout, and x waits in the caller's state while f runs

States that differ only in dead bits behave alike, so lowering zeroes those bits.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple

from popac.ir import ast
from popac.ir.cfg import Cfg


class Liveness(NamedTuple):
    live: list[int]  # before each point
    visible: dict[str | None, int]  # what propositions read at a function's positions; None is no function
    written: dict[str, int]  # the globals that a call of the function may change
    results: dict[str, int]  # what callers need of its final frame
    arguments: dict[int, int]  # what each call point needs to start its callee
    # If given, all that matters about the variables once the entry function is left. Without it, a program that counts
    # in a global which the formula reads would have an exit for each count, and quadratically many equations.
    final_tests: list[ast.Expression] | None = None


def everything_live(cfg: Cfg) -> Liveness:
    """The answer of -O0."""
    program = cfg.program
    shared = program.global_mask
    frames = {
        name: shared | _union(variable.mask for variable in function.variables)
        for name, function in program.functions.items()
    }
    live = [frames[point.function] for point in cfg.points]
    visible = {name: frames[name] if name else shared for name in (None, *frames)}
    return Liveness(live, visible, dict.fromkeys(frames, shared), frames, dict(enumerate(live)))


def analyse_liveness(cfg: Cfg, propositions: Sequence[ast.Proposition], observed: Sequence[ast.Expression]) -> Liveness:
    """`observed` are expressions to be evaluated when the entry function returns."""
    program, points = cfg.program, cfg.points
    shared = program.global_mask
    visible: dict[str | None, int] = dict.fromkeys((None, *program.functions), 0)
    for proposition in propositions:
        for function, test in proposition.tests.items():
            visible[function] |= reads(test)
    # The positions after the run, which belong to no function, show globals that come from the entry function.
    visible[program.entry.name] |= visible[None]
    results = dict.fromkeys(program.functions, 0)
    results[program.entry.name] = visible[None] | _union(map(reads, observed))
    written = _footprints(cfg, shared)
    arguments: dict[int, int] = {}
    live = [0] * len(points)

    dependents = defaultdict(list)
    for index, point in enumerate(points):
        for successor in point.successors:
            dependents[successor].append(index)
        if isinstance(point.action, ast.Call):
            dependents[cfg.entries[point.action.callee]].append(index)

    work = dict.fromkeys(range(len(points)))
    while work:
        index, _ = work.popitem()
        function, action, successors, _ = points[index]
        needed = _union(live[successor] for successor in successors) if successors else results[function]
        if isinstance(action, ast.Call):
            callee = action.callee
            wanted, needed = _copied_out(action, needed)
            wanted |= needed & written[callee]
            if wanted & ~results[callee]:
                results[callee] |= wanted
                work[cfg.returns[callee]] = None
            arguments[index] = _copied_in(action, program.functions[callee], live[cfg.entries[callee]], shared)
            needed = needed & ~written[callee] | arguments[index]
        elif isinstance(action, ast.Assign):
            needed = needed & ~overwritten(action.target) | reads(action.target.subscript) | reads(action.value)
        else:
            needed |= reads(action)
        needed |= visible[function]
        if needed != live[index]:
            live[index] = needed
            work.update(dict.fromkeys(dependents[index]))
    is_called = any(isinstance(action, ast.Call) and action.callee == program.entry.name for _, action, _, _ in points)
    final_tests = [tests[None] for _, tests in propositions if None in tests]
    return Liveness(live, visible, written, results, arguments, None if is_called or observed else final_tests)


def reads(node: object) -> int:
    """The bits that an expression or a distribution may read."""
    mask = cells(node) if isinstance(node, ast.Load) else 0
    for part in ast.parts_of(node):
        if type(part) is not ast.Constant:
            mask |= reads(part)
    return mask


def cells(load: ast.Load) -> int:
    """The bits that a load may touch."""
    variable, subscript = load.variable, load.subscript
    if isinstance(subscript, ast.Constant) and 0 <= subscript.value < (variable.length or 0):
        return (1 << load.bits) - 1 << variable.offset + subscript.value * variable.type.width
    return variable.mask


def overwritten(target: ast.Load) -> int:
    """The bits that an assignment surely sets."""
    return cells(target) if isinstance(target.subscript, ast.Constant | None) else 0


def _footprints(cfg: Cfg, shared: int) -> dict[str, int]:
    written = dict.fromkeys(cfg.entries, 0)
    callers = defaultdict(list)
    for function, action, _, _ in cfg.points:
        if isinstance(action, ast.Assign):
            written[function] |= cells(action.target) & shared
        elif isinstance(action, ast.Call):
            written[function] |= _union(cells(target) for _, target in action.results) & shared
            callers[action.callee].append(function)
    work = list(written)
    while work:
        callee = work.pop()
        for caller in callers[callee]:
            if written[callee] & ~written[caller]:
                written[caller] |= written[callee]
                work.append(caller)
    return written


def _copied_out(call: ast.Call, after: int) -> tuple[int, int]:
    """Which bits of the callee's parameters are needed, and which of the caller's before they are copied out."""
    wanted = 0
    for parameter, target in reversed(call.results):
        # A conversion may warn, so it counts as a use.
        if parameter.type == target.type and target.subscript is None:
            wanted |= _moved(after, target.variable, parameter)
        elif parameter.type != target.type or after & cells(target):
            wanted |= parameter.mask
        after = after & ~overwritten(target) | reads(target.subscript)
    return wanted, after


def _copied_in(call: ast.Call, callee: ast.Function, at_entry: int, shared: int) -> int:
    needed = at_entry & shared
    for argument, parameter in zip(call.arguments, callee.parameters, strict=True):
        if isinstance(argument, ast.Load) and argument.subscript is None:
            needed |= _moved(at_entry, parameter, argument.variable)
        else:
            needed |= reads(argument)
    return needed


def _moved(mask: int, source: ast.Variable, target: ast.Variable) -> int:
    return (mask & source.mask) >> source.offset << target.offset


def _union(masks: Iterable[int]) -> int:
    return reduce(or_, masks, 0)
