"""Warnings that need only the control flow."""

from collections import defaultdict
from collections.abc import Iterator

from popac.compiler.flow.liveness import analyse_liveness
from popac.ir import ast
from popac.ir.cfg import Cfg
from popac.ir.common.diagnostics import Diagnostic


def program_warnings(cfg: Cfg) -> list[Diagnostic]:
    called = {point.action.callee for point in cfg.points if isinstance(point.action, ast.Call)}
    program, entry = cfg.program, cfg.program.entry
    warnings = list(_never_set(cfg))
    if "main" in program.functions and entry.name != "main" and "main" not in called:
        message = f"`main` never runs: the entry point is the first function, `{entry.name}`"
        warnings.append(Diagnostic(message, program.functions["main"].place, "move `main` above the other functions"))
    if entry.parameters and entry.name not in called:
        needed = analyse_liveness(cfg, (), ()).live[cfg.entries[entry.name]]
        for parameter in entry.parameters:
            if parameter.mask & needed:
                message = f"nothing passes a value to `{parameter.name}`, so it starts at 0"
                warnings.append(
                    Diagnostic(
                        message,
                        entry.place,
                        f"call `{entry.name}` from a `main` without parameters, or make it a `const`",
                    )
                )
    return warnings


def _never_set(cfg: Cfg) -> Iterator[Diagnostic]:
    program = cfg.program
    shared = program.global_mask.bit_length()
    first_read: dict[tuple[str, ast.Variable], ast.Load] = {}
    given: dict[str, set[ast.Variable]] = defaultdict(set)  # by function; the globals are under ""
    given[""].update(program.initial)
    for function, action, _, _ in cfg.points:
        for target in ast.targets_of(action):
            if not (isinstance(action, ast.Assign) and action.is_silent) or target.variable.is_temporary:
                given[function if target.variable.offset >= shared else ""].add(target.variable)
        for load in () if isinstance(action, ast.Call) and not action.arguments else ast.loads_in(action):
            first_read.setdefault((function if load.variable.offset >= shared else "", load.variable), load)
    for (function, variable), load in first_read.items():
        if variable not in given[function] and not (function and variable in program.functions[function].parameters):
            message = f"`{variable.name}` is read but never given a value, so it is always 0"
            yield Diagnostic(message, load.place, "assign to it, or give it an initialiser")
