"""How the runs of a model end, for the queries that ask for values."""

from popac.compiler.equations.posterior import Beyond, outcome_notes
from popac.engines.interface import Model
from popac.ir.bulk import BulkSystem, with_answer_notes
from popac.ir.common.diagnostics import Diagnostic
from popac.ir.equations import System


def outcome_system(model: Model, by_value: bool) -> tuple[list[tuple[int, ...]], System | BulkSystem]:
    """The observed values, and the system for how runs end. If `by_value`, the system has an outcome for each value."""
    job, beyond = model.request.job, beyond_the_model(model)
    with job.monitor.stage("equations"):
        values, system = model.outcome_system(by_value, beyond)
    if job.options.writes_equations:
        system = with_answer_notes(system, outcome_notes(job.task.expressions, values))
    return values, system


def beyond_the_model(model: Model) -> Beyond:
    may_be_rejected = not model.request.is_program or model.request.cfg.has_uncaught_observe
    return Beyond(may_be_rejected, surely_end=bool(model.facts.almost_surely))


def impossible_evidence(model: Model) -> Diagnostic | None:
    """The complaint if runs end, but none by a return."""
    returned, rejected = model.ends()
    if returned or not rejected or model.facts.truncated:
        return None
    message = "the evidence is impossible: every run that ends fails an `observe`"
    return Diagnostic(message, None, "`popac run` shows which one")
