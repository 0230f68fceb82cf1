"""Warnings that need only the control flow."""

from collections.abc import Iterator

from popac.compiler.flow.liveness import analyse_liveness
from popac.ir import ast
from popac.ir.cfg import Cfg
from popac.ir.common.diagnostics import Diagnostic


def program_warnings(cfg: Cfg) -> list[Diagnostic]:
    program, entry = cfg.program, cfg.program.entry
    called = {node.action.callee for node in cfg.nodes if isinstance(node.action, ast.Call)}
    warnings = list(_never_set(cfg))
    if "main" in program.functions and entry.name != "main" and "main" not in called:
        message = f"`main` never runs: the entry point is the first function, `{entry.name}`"
        warnings.append(Diagnostic(message, program.functions["main"].place, "move `main` above the other functions"))
    if entry.parameters and entry.name not in called:
        live_at_entry = analyse_liveness(cfg, (), ()).live[cfg.entries[entry.name]]
        for parameter in entry.parameters:
            if parameter.mask & live_at_entry:
                message = f"nothing passes a value to `{parameter.name}`, so it starts at 0"
                hint = f"call `{entry.name}` from a `main` without parameters, or make it a `const`"
                warnings.append(Diagnostic(message, entry.place, hint))
    return warnings


def _never_set(cfg: Cfg) -> Iterator[Diagnostic]:
    """A warning for each variable that is read, but never given a value."""
    program = cfg.program
    first_local_bit = program.global_mask.bit_length()

    def owned(variable: ast.Variable, function: str) -> tuple[str | None, ast.Variable]:
        """A variable with its function.

        The locals of two functions can be equal as records, so the owner tells them apart.
        """
        return (function if variable.offset >= first_local_bit else None), variable

    given = {owned(variable, program.entry_name) for variable in program.initial}
    given |= {
        owned(parameter, name) for name, function in program.functions.items() for parameter in function.parameters
    }
    first_reads: dict[tuple[str | None, ast.Variable], ast.Load] = {}
    for function, action, _, _ in cfg.nodes:
        for target in ast.targets_of(action):
            # Any other silent assignment only clears a variable.
            if target.variable.is_temporary or not ast.is_silent(action):
                given.add(owned(target.variable, function))
        if isinstance(action, ast.Call) and not action.arguments:
            continue
        for load in ast.loads_in(action):
            first_reads.setdefault(owned(load.variable, function), load)
    for variable, load in first_reads.items():
        if variable not in given:
            message = f"`{load.variable.name}` is read but never given a value, so it is always 0"
            yield Diagnostic(message, load.place, "assign to it, or give it an initialiser")
