"""One query at work: its options, its budget, and what it has gathered for its result."""

from collections.abc import Sequence
from typing import Any

from popac.compiler.execute.closures import Wraps
from popac.driver.runtime import new_monitor
from popac.ir.common.diagnostics import Diagnostic, in_source_order
from popac.ir.common.limits import Monitor
from popac.ir.common.settings import as_fractions
from popac.options import Task
from popac.solver.refine import Solution

_SIZES = ("states", "nodes", "items", "equations", "nontrivial_equations", "largest_block")


class Job:
    def __init__(self, task: Task, monitor: Monitor | None = None) -> None:
        self.task, self.options = task, task.options
        self.monitor = monitor or new_monitor(task.options)
        self.warnings: list[Diagnostic] = []
        self.wraps = Wraps()

    def warn(self, message: str) -> None:
        self.warnings.append(Diagnostic(message))

    def all_warnings(self) -> tuple[Diagnostic, ...]:
        return in_source_order([*self.warnings, *self.wraps.warnings()])

    def report(self, solutions: Sequence[Solution], **overrides: object) -> dict[str, Any]:
        """The fields that every kind of result has."""
        validations = {solution.validation for solution in solutions}
        return {
            "file": self.task.source.name,
            "constants": {name: as_fractions(value) for name, value in self.options.constants},
            "eps": self.options.eps,
            "warnings": self.all_warnings(),
            "wrapped": tuple(sorted(self.wraps.by_place)),
            "precision": max((solution.bits for solution in solutions), default=None),
            "validation": "exact" if "exact" in validations else "z3" if validations else "graph",
            "stats": dict.fromkeys(_SIZES, 0) | self.monitor.sizes,
            "seconds": self.monitor.elapsed(),
            "stage_seconds": dict(self.monitor.seconds),
            **overrides,
        }
