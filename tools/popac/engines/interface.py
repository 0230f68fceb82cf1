"""All that a query may ask of a model, and all that the portfolio may ask of an engine."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

if TYPE_CHECKING:
    from popac.compiler.equations.moments import MomentSystem
    from popac.compiler.equations.posterior import Beyond
    from popac.compiler.flow.counters import Linear
    from popac.compiler.lowering.advice import Spread
    from popac.compiler.passes.manager import Derivation
    from popac.driver.job import Job
    from popac.driver.request import Request
    from popac.evidence.files import StageFile
    from popac.ir.bulk import BulkSystem
    from popac.ir.common.diagnostics import Diagnostic
    from popac.ir.equations import Facts, System
    from popac.ir.execution import Counterexample
    from popac.ir.formula import Formula
    from popac.proving.solving import Goal
    from popac.report.listings import Listing
    from popac.solver.solution import Solution


class Ends(NamedTuple):
    """How the explored runs can end."""

    by_return: bool
    by_rejection: bool


class Model(Protocol):
    """A model of one request. It may be truncated, and then its facts say so."""

    engine: str
    request: Request

    @property
    def derivation(self) -> Derivation | None:
        """The passes that have led to the model. A model that was read from a file has none."""

    @property
    def facts(self) -> Facts:
        """What the model's graph says before any equation is solved."""

    def looks_infinite(self) -> bool:
        """Whether a proof about all runs of the program is worth seeking."""

    def ends(self) -> Ends: ...

    def verdicts(self) -> set[bool]:
        """The values that the formula has on the explored runs."""

    def probability_system(self) -> System | BulkSystem:
        """The equations for the probability of the formula, or of termination."""

    def outcome_system(self, by_value: bool, beyond: Beyond) -> tuple[list[tuple[int, ...]], System | BulkSystem]:
        """The observed values, and the system for how runs end.

        If `by_value`, the system has an outcome for each value.
        """

    def moment_system(self, forms: Mapping[int, Linear], counts: Mapping[int, Formula]) -> MomentSystem:
        """The equations for the means and variances of expressions and counts, by their places in the result."""

    def solve(self, system: System | BulkSystem, goal: Goal) -> Solution:
        """Checked bounds for one of the model's systems."""

    def supporting_solutions(self) -> Sequence[Solution]:
        """The solutions that the model's facts rest on."""

    def warnings(self) -> list[Diagnostic]:
        """The warnings of a formula that probably does not ask what the user meant."""

    def counterexample(self) -> Counterexample | None:
        """An execution that violates the query. If there is none to show, the job gets a warning that says why."""

    def stage_files(self) -> list[StageFile]:
        """The stages between the CFG and the equations, for `--save-temps`."""

    def dump(self, system: System | None) -> tuple[StageFile, ...]:
        """Every stage, for `--dump-dir`. `system` has the equations of a question that is no probability."""

    def listings(self, page_job: Job) -> list[Listing]:
        """The same stages for a report. `page_job` has the limits of that work."""


class Status(NamedTuple):
    work: int = 0  # in the engine's own unit
    states: int = 0  # explored so far
    budget: int = 0  # the extent of the last truncation that the engine has given
    is_exhausted: bool = False  # The engine has given its last model.
    is_open_ended: bool = False  # an `int` is live, so the model may be infinite
    obstacle: Diagnostic | None = None  # why the model cannot be whole
    is_at_a_size_limit: bool = False  # whether the obstacle is a limit on size, and not a truncated run
    has_tail_mass: bool = False  # the table of some distribution lacks values
    unexplored_mass: float = 1.0  # an estimate of the probability of the likeliest state that is not explored


class Declined(Exception):
    """An engine cannot serve this request. The text says why."""


class Undecided(Declined):
    """The array engine cannot tell whether a recursion ends. A larger truncation may tell."""


class Engine(Protocol):
    """Explores one variant of a model, a little at a time."""

    def advance(self, most_work: int, is_truncation_enough: bool) -> Model | None:
        """Explores until there is a larger model that is worth solving, or until the work has reached `most_work`.

        `is_truncation_enough` tells that a truncated model will probably do, even if the whole model is finite.
        """

    def status(self) -> Status: ...

    def looks_infinite(self) -> bool: ...

    def spreads(self) -> list[Spread]:
        """The variables that take the most values."""

    def smaller_models(self) -> Iterator[Model]:
        """Ever smaller truncations, for when a limit was reached before any model was solved."""

    def finished_stages(self) -> tuple[StageFile, ...]:
        """What `--dump-dir` can still write after a failure."""
