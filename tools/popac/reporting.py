"""What all kinds of result are put together from."""

from typing import Any

from popac.ir.diagnostics import Diagnostic, listed_names
from popac.pipeline import Pipeline
from popac.solver.refine import Solution

_SIZES = ("states", "nodes", "items", "equations", "nontrivial_equations", "largest_block")


def common_fields(pipeline: Pipeline, solutions: list[Solution], **overrides: object) -> dict[str, Any]:
    monitor = pipeline.monitor
    validations = {solution.validation for solution in solutions}
    return {
        "file": pipeline.source.name,
        "eps": pipeline.options.eps,
        "warnings": pipeline.warnings(),
        "precision": max((solution.bits for solution in solutions), default=None),
        "validation": "exact" if "exact" in validations else "z3" if validations else "graph",
        "trusted": pipeline.decision.trusted if pipeline.has("decision") else (),
        "stats": dict.fromkeys(_SIZES, 0) | monitor.sizes,
        "seconds": monitor.elapsed(),
        "stage_seconds": dict(monitor.seconds),
        **overrides,
    }


def solutions_of(pipeline: Pipeline, last: Solution | None) -> list[Solution]:
    """The solution behind the support chain and the `last` one, as far as they exist."""
    first = pipeline.decision.solution if pipeline.has("decision") else None
    return [solution for solution in (first, last) if solution]


def undecided_reason(functions: tuple[str, ...]) -> Diagnostic:
    names = listed_names(functions)
    hint = "it is critical or nearly so, and too hard for Z3; a larger --z3-timeout or --precision may help"
    return Diagnostic(f"cannot decide whether the recursion in {names} ends almost surely", None, hint)


def too_wide_reason(undecided: tuple[str, ...], solution: Solution) -> Diagnostic:
    if undecided:
        return undecided_reason(undecided)
    hint = "the equations may be critical, or have no finite solution; a larger --precision may help"
    return Diagnostic(f"the bounds are still wider than asked at {solution.bits} bits of precision", None, hint)
