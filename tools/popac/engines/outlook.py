"""What to tell someone who has waited long for a model that is large, or may have no end."""

from fractions import Fraction

from popac.compiler.lowering import advice
from popac.compiler.passes.manager import Derivation, run_passes
from popac.compiler.passes.pipelines import OPTIMISE
from popac.compiler.passes.unit import PassContext
from popac.driver.pipeline import Lowering
from popac.driver.plans import can_be_fitted, is_fitted
from popac.driver.request import Request
from popac.engines.interface import Engine
from popac.ir.common.decimals import bracketed
from popac.ir.common.diagnostics import Diagnostic, LimitError
from popac.ir.common.limits import Monitor

_SECONDS_FOR_INVARIANTS = 2.0


def outlook_of_query(request: Request, engine: Engine, states: int) -> Diagnostic | None:
    """What is proved so far, which variable grows, and what would help. None if the model has no live `int`."""
    status, monitor = engine.status(), request.job.monitor
    dump_note = slow_dump_note(request)
    if not status.is_open_ended or (status.is_exhausted and not status.is_at_a_size_limit):
        return dump_note
    subject, bounds, _ = monitor.progress
    is_finite = _is_bounded_by_invariants(request)
    hint, message = advice.on_growth(engine.spreads(), is_finite), _state_of(monitor, states, is_finite)
    if dump_note:
        hint = f"{dump_note.message}: {dump_note.hint}; {hint}"
    if bounds is None:
        notes = ("no bounds are proved so far", "Ctrl-C or --timeout ends the query with what is proved by then")
        return Diagnostic(message, None, hint, notes)
    proved = f"so far, {subject} is proved to lie in {bracketed(bounds, Fraction(1, 10**9))}"
    obstacles = [f"{obstacle}" for obstacle in request.job.obstacles]
    hint += "; or ask for less, with a larger --eps or a threshold"
    return Diagnostic(message, None, hint, (proved, *obstacles, "Ctrl-C or --timeout gives those bounds"))


def outlook_of_compilation(lowering: Lowering) -> Diagnostic | None:
    if not Lowering.exploration.is_finished_in(lowering):
        return None
    exploration, monitor = lowering.exploration, lowering.job.monitor
    if not exploration.machine.interpreter.is_open_ended or (exploration.is_over and not exploration.limit):
        return None
    spreads = advice.widest_spreads(lowering.plan.cfg.program, exploration.latest_valuations(advice.SAMPLE))
    is_finite = _is_bounded_by_invariants(lowering.request)
    hint = f"{advice.on_growth(spreads, is_finite)}; or give --max-states N, for a model that is cut off"
    notes = (
        f"it goes on to {monitor.max_states:,} states at most, and is cut off there",
        "Ctrl-C or --timeout ends it with no model",
    )
    return Diagnostic(_state_of(monitor, exploration.size, is_finite), None, hint, notes)


def slow_dump_note(request: Request) -> Diagnostic | None:
    """What to say if a dump keeps a query from the level or from the engine that it would have."""
    options = request.job.options
    if not options.dump or not request.is_program or not can_be_fitted(request.question, options):
        return None
    if options.level in (0, 1) or (options.level == 2 and options.engine == "popa"):
        return None
    message = "--dump-dir makes popac use the pOPA engine alone"
    if options.level is None:
        message += ", and start at -O1, which keeps every position"
    return Diagnostic(message, None, "--save-temps DIR writes the model that gives the answer, and changes nothing")


def _is_bounded_by_invariants(request: Request) -> bool:
    """Whether invariants show that the model is finite. Only the wording of a note rests on the reply.

    -O0 and -O1 keep variables that slicing would remove, so the invariants do not bound their models.
    """
    if not is_fitted(request.question, request.job.options):
        return False
    from popac.compiler.unbounded.invariants import invariants_of

    monitor = Monitor(timeout=_SECONDS_FOR_INVARIANTS)  # The query's own monitor is in the middle of a tick.
    try:
        sliced = run_passes(request.source, OPTIMISE, PassContext(monitor))
        assert isinstance(sliced, Derivation) and sliced.unit.liveness
        invariants = invariants_of(sliced.unit.cfg, sliced.unit.liveness, monitor)
    except LimitError:
        return False
    return invariants is not None and invariants.bound_the_model()


def _state_of(monitor: Monitor, states: int, is_finite: bool) -> str:
    outlook = "it is finite, but large" if is_finite else "it may have no end"
    return f"after {monitor.elapsed():.0f} s the model has {states:,} states, and {outlook}"
