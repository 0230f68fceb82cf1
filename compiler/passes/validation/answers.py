"""Validates instrumentation: at the end of a run, the variables must hold what the logic gives on its trace."""

from popac.compiler.logic.traces import Trace, Truths
from popac.compiler.passes.instrument.recipe import count_variable
from popac.compiler.passes.unit import Unit
from popac.compiler.passes.validation.executor import Run
from popac.compiler.passes.validation.runs import Difference, ending_text
from popac.ir.ast import modules_of
from popac.ir.formula import Formula
from popac.ir.popa import CALL_MATRIX


def compare_answers(before: Unit, after: Unit, source_run: Run, instrumented_run: Run) -> None:
    """Raises a Difference unless the instrumented run has computed the answer for the source's run."""
    if instrumented_run.ending == "endless" and source_run.ending not in ("endless", "unfinished"):
        raise Difference(f"a run that {ending_text(source_run)} before the pass never ends after it")
    if instrumented_run.ending in ("endless", "unfinished"):
        return
    trace = _trace_of(before, source_run)
    verdicts = [trace.truths(formula)[0] for formula in before.observation.subjects.formulas if source_run.positions]
    # An instrumented run may stop at its verdict, and so miss a later fault.
    is_settled = bool(verdicts) and None not in verdicts
    if source_run.ending == "unfinished" and not is_settled:
        return
    if instrumented_run.ending == "fault":
        if source_run.ending not in ("fault", "unfinished"):
            raise Difference(f"a run that {ending_text(source_run)} before the pass faults after it")
        return
    if source_run.ending in ("fault", "endless") and not is_settled:
        raise Difference(f"a run that {ending_text(source_run)} before the pass returns after it")

    instrumentation = after.instrumentation
    assert instrumentation
    is_rejected, *others = instrumented_run.results
    values, totals = others[: len(instrumentation.values)], others[len(instrumentation.values) :]
    if verdicts:
        _require_equal("the verdicts", verdicts, list(map(bool, values)))
        return
    _require_equal("whether it is rejected", source_run.ending == "rejected", bool(is_rejected))
    computed = dict(zip(instrumentation.rewards, totals, strict=True))
    for index, condition in enumerate(before.observation.subjects.counts):
        _require_equal("a count", trace.truths(condition).count(True), computed[count_variable(index)])
    if not is_rejected:
        _require_equal("the results", list(source_run.results), values)
        for counter, total in source_run.rewards.items():
            _require_equal(f"what is added to `{counter.name}`", total, computed.get(counter, 0))


def _require_equal(subject: str, defined: object, computed: object) -> None:
    if defined != computed:
        raise Difference(f"on one run, the definition gives {defined} for {subject}, and the pass gives {computed}")


def _trace_of(unit: Unit, run: Run) -> Trace:
    positions, has_ended = run.positions, run.ending in ("returned", "rejected")
    expressions = {name for name, _ in unit.observation.subjects.propositions}

    def truths_of_atom(name: str) -> Truths:
        if name in expressions:
            return [name in true_atoms for _, true_atoms, _ in positions]
        if name in CALL_MATRIX.labels:
            return [CALL_MATRIX.labels[label] == name for (label, _), _, _ in positions]
        return [function is not None and name in modules_of(function) for (_, function), _, _ in positions]

    def at_the_end_of(call: int, operand: Truths, must_be_adjacent: bool) -> bool | None:
        """`XNu` or `PNu` at a `call`. Instrumentation reads neither at any other position."""
        end = run.closed_at.get(call)
        if end is None:
            return False if has_ended else None
        return operand[end] if (end == call + 1) == must_be_adjacent else False

    def truths_of_leaf(leaf: Formula) -> Truths:
        if leaf.operator == "atom":
            return truths_of_atom(leaf.name)
        assert leaf.operator in ("XNu", "PNu")
        operand = trace.truths(leaf.operands[0])
        return [at_the_end_of(call, operand, leaf.operator == "PNu") for call in range(len(positions))]

    trace = Trace(len(positions), has_ended, truths_of_leaf)
    return trace
