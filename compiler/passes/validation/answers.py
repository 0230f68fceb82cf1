"""Validates instrumentation: at the end of a run, the variables must hold what the logic gives on its trace."""

from collections.abc import Sequence

from popac.compiler.passes.instrument.recipe import count_variable
from popac.compiler.passes.unit import Unit
from popac.compiler.passes.validation.executor import Run
from popac.compiler.passes.validation.runs import Difference, ending_text
from popac.ir.ast import modules_of
from popac.ir.formula import Formula
from popac.ir.popa import CALL_MATRIX

# The truth of a formula at each position of a run. None is unknown, because the run is not finished.
_Truths = list[bool | None]


def compare_answers(before: Unit, after: Unit, source_run: Run, instrumented_run: Run) -> None:
    """Raises a Difference unless the instrumented run has computed the answer for the source's run."""
    if instrumented_run.ending == "endless" and source_run.ending not in ("endless", "unfinished"):
        raise Difference(f"a run that {ending_text(source_run)} before the pass never ends after it")
    if instrumented_run.ending in ("endless", "unfinished"):
        return
    trace = _Trace(before, source_run)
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


class _Trace:
    """Evaluates formulas by their definition. A run that has ended repeats its last position for ever."""

    def __init__(self, unit: Unit, run: Run) -> None:
        self._run = run
        self._has_ended = run.ending in ("returned", "rejected")
        self._expressions = {name for name, _ in unit.observation.subjects.propositions}

    def truths(self, formula: Formula) -> _Truths:
        operator, positions = formula.operator, self._run.positions
        if operator == "T":
            return [True] * len(positions)
        if operator == "atom":
            return self._truths_of_atom(formula.name)
        operands = [self.truths(operand) for operand in formula.operands]
        first, last = operands[0], operands[-1]
        if operator == "N":
            return [*first[1:], first[-1] if self._has_ended else None]
        if operator in ("XNu", "PNu"):
            return [self._at_the_end_of(call, first, operator == "PNu") for call in range(len(positions))]
        if operator in ("F", "G", "U", "W", "R"):
            return self._unrolled(operator, first, last)
        return [_connected(operator, left, right) for left, right in zip(first, last, strict=True)]

    def _truths_of_atom(self, name: str) -> _Truths:
        positions = self._run.positions
        if name in self._expressions:
            return [name in true_atoms for _, true_atoms, _ in positions]
        if name in CALL_MATRIX.labels:
            return [CALL_MATRIX.labels[label] == name for (label, _), _, _ in positions]
        return [function is not None and name in modules_of(function) for (_, function), _, _ in positions]

    def _at_the_end_of(self, call: int, operand: Sequence[bool | None], must_be_adjacent: bool) -> bool | None:
        """`XNu` or `PNu` at a `call`. Instrumentation reads neither at any other position."""
        end = self._run.closed_at.get(call)
        if end is None:
            return False if self._has_ended else None
        return operand[end] if (end == call + 1) == must_be_adjacent else False

    def _unrolled(self, operator: str, left: _Truths, right: _Truths) -> _Truths:
        # Where nothing changes any more, a goal that is not met now is never met.
        later = operator in ("G", "W", "R") if self._has_ended else None
        truths = []
        for meanwhile, goal in zip(reversed(left), reversed(right), strict=True):
            if operator in ("G", "R"):
                is_released = operator == "R" and meanwhile
                later = _connected("And", goal, _connected("Or", is_released, later))
            else:
                may_wait = operator == "F" or meanwhile
                later = _connected("Or", goal, _connected("And", may_wait, later))
            truths.append(later)
        return truths[::-1]


def _connected(connective: str, left: bool | None, right: bool | None) -> bool | None:
    """A connective of Kleene's logic, in which None is unknown."""
    if connective == "And":
        return False if False in (left, right) else left and right
    if connective == "Or":
        return _negated(_connected("And", _negated(left), _negated(right)))
    if connective == "-->":
        return _connected("Or", _negated(left), right)
    if connective == "~":
        return _negated(left)
    if left is None or right is None:
        return None
    return (left == right) == (connective == "<-->")


def _negated(truth: bool | None) -> bool | None:
    return None if truth is None else not truth
