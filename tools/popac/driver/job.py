"""One query at work: its options, its budget, and what it has gathered for its result."""

from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from popac.compiler.execute.closures import Wraps
from popac.driver.passes import PassRunner
from popac.driver.system.runtime import new_monitor
from popac.ir.common.diagnostics import Diagnostic, in_source_order
from popac.ir.common.limits import Monitor
from popac.ir.common.settings import as_fractions
from popac.ir.formula import Query
from popac.options import Task
from popac.results import Report, StrategyReport

if TYPE_CHECKING:
    from popac.proving.unbounded import Prover

_SIZES = ("states", "nodes", "items", "equations", "nontrivial_equations", "largest_block")


Result = TypeVar("Result", bound=Report)


class Job:
    def __init__(self, task: Task, monitor: Monitor | None = None) -> None:
        self.task = task
        self.options = task.options
        self.monitor = monitor or new_monitor(task.options)
        self.warnings: list[Diagnostic] = []
        self.wraps = Wraps()
        self.query = _query_of(task)  # as much as is known of the query so far
        self.strategies: list[StrategyReport] = []
        self.passes = PassRunner(self.monitor)
        self.prover: Prover | None = None  # once a model looks infinite

    @property
    def obstacles(self) -> list[Diagnostic]:
        """Why the bounds on values that were sought for all runs were not found."""
        return self.prover.obstacles if self.prover else []

    def warn(self, message: str) -> None:
        self.warnings.append(Diagnostic(message))

    def all_warnings(self) -> tuple[Diagnostic, ...]:
        return in_source_order([*self.warnings, *self.wraps.warnings()])

    def completed(self, result: Result) -> Result:
        """The result, with all that this job has gathered on the way."""
        return replace(
            result,
            constants={name: as_fractions(value) for name, value in self.options.constants},
            warnings=self.all_warnings(),
            wrapped=tuple(sorted(self.wraps.by_place)),
            stats=dict.fromkeys(_SIZES, 0) | self.monitor.sizes,
            strategies=tuple(self.strategies),
            seconds=self.monitor.elapsed(),
            stage_seconds=dict(self.monitor.seconds),
        )


def _query_of(task: Task) -> Query:
    """What is known of a query before its input is read."""
    if task.command != "check":
        return Query(task.command)
    is_automaton = task.formula is not None and task.formula.kind() != "program"
    formula = task.formula.text if task.formula and not is_automaton else None
    return Query(task.options.query, formula, task.given and task.given.text)
