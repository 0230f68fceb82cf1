"""What to tell someone who has waited long for a model that may have no end."""

from fractions import Fraction

from popac.compiler.lowering import advice
from popac.driver.inputs import ProgramInput
from popac.driver.pipeline import Pipeline
from popac.driver.plans import can_be_fitted
from popac.ir.common.decimals import bracketed
from popac.ir.common.diagnostics import Diagnostic


def outlook_of_query(whole: Pipeline, states_in_batches: int) -> Diagnostic | None:
    """What is proved so far, which variable grows, and what would help. None if the model is known to be finite."""
    if not _may_have_no_end(whole):
        return slow_dump_note(whole)
    state = _state_of(whole, states_in_batches)
    subject, bounds = whole.job.monitor.progress
    hint = advice.on_growth(whole.exploration.spreads())
    if dump_note := slow_dump_note(whole):
        hint = f"{dump_note.message}: {dump_note.hint}; {hint}"
    if bounds is None:
        notes = ("no bounds are proved so far", "Ctrl-C or --timeout ends the query with what is proved by then")
        return Diagnostic(state, None, hint, notes)
    proved = f"so far, {subject} is proved to lie in {bracketed(bounds, Fraction(1, 10**9))}"
    obstacles = [f"{obstacle}" for obstacle in whole.job.obstacles]
    hint += "; or ask for less, with a larger --eps or a threshold"
    return Diagnostic(state, None, hint, (proved, *obstacles, "Ctrl-C or --timeout gives those bounds"))


def outlook_of_compilation(pipeline: Pipeline) -> Diagnostic | None:
    if not _may_have_no_end(pipeline):
        return None
    hint = f"{advice.on_growth(pipeline.exploration.spreads())}; or give --max-states N, for a model that is cut off"
    notes = (
        f"it goes on to {pipeline.job.monitor.max_states:,} states, and is cut off there",
        "Ctrl-C or --timeout ends it with no model",
    )
    return Diagnostic(_state_of(pipeline), None, hint, notes)


def slow_dump_note(whole: Pipeline) -> Diagnostic | None:
    """What to say if only a dump keeps a query from the level that it would have."""
    options = whole.job.options
    if not options.dump or options.level is not None or not can_be_fitted(whole.question, options):
        return None
    if not isinstance(whole.given, ProgramInput):
        return None
    message = "--dump-dir makes popac use -O1, which keeps every position"
    return Diagnostic(
        message, None, "with -O2 it dumps the model that is fitted to the query, which can be far smaller"
    )


def _may_have_no_end(pipeline: Pipeline) -> bool:
    if not pipeline.has("exploration"):
        return False
    exploration = pipeline.exploration
    return exploration.machine.interpreter.is_open_ended and bool(exploration.limit or exploration.is_unfinished)


def _state_of(pipeline: Pipeline, least_states: int = 0) -> str:
    seconds, states = pipeline.job.monitor.elapsed(), max(pipeline.exploration.size, least_states)
    return f"after {seconds:.0f} s the model has {states:,} states, and it may have no end"
