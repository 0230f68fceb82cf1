"""What an expression or a count adds up to along a run, in terms of a model's states."""

from collections.abc import Iterator, Mapping, Sequence

from popac.compiler.equations.costs import Quantity
from popac.compiler.execute.closures import evaluator
from popac.compiler.flow.counters import Increment, Linear
from popac.compiler.logic.residual import verdict_here
from popac.compiler.lowering.provenance import Provenance
from popac.ir.formula import Formula
from popac.ir.graph import Support
from popac.ir.popa import Popa


def expression_quantities(
    popa: Popa,
    provenance: Provenance,
    forms: Mapping[int, Linear],
    increments: Mapping[int, Increment],
    returns: Mapping[tuple[int, ...], Sequence[Support]],
) -> Iterator[Quantity]:
    """One for each form. `returns` has the ways to return by the values of all forms' `rest`, in their order."""
    interpreter = provenance.machine.interpreter
    amounts = {point: evaluator(increment.amount, interpreter.wraps) for point, increment in increments.items()}
    # A cut-off state has not made its increment yet.
    incrementing = [state for state in popa.push if provenance.slot_number(state) in increments]
    first_value = 0
    for number, form in forms.items():
        costs = {}
        for state in incrementing:
            point = provenance.slot_number(state)
            if factor := form.counters.get(increments[point].counter):
                costs[state] = factor * amounts[point](provenance.frame(state))
        start = sum(
            factor * interpreter.cfg.program.initial_value(counter) for counter, factor in form.counters.items()
        )
        final = {}
        for values, ways in returns.items():
            rest = sum(factor * value for (factor, _), value in zip(form.rest, values[first_value:], strict=False))
            final.update({(entry, exit_node, target): start + rest for entry, exit_node, target, _ in ways})
        first_value += len(form.rest)
        yield Quantity(number, costs, final, is_count=False)


def count_quantities(popa: Popa, conditions: Mapping[int, Formula]) -> Iterator[Quantity]:
    """One for each condition, which costs 1 where it holds. A cut-off state has no letter, and so no cost."""
    letters = {state: (label, popa.holds[state]) for state, label in enumerate(popa.label) if state not in popa.cut_off}
    atoms_of = {
        (label, holds): {popa.matrix.labels[label], *popa.named(holds)} for label, holds in set(letters.values())
    }
    for number, condition in conditions.items():
        counted = {letter for letter, atoms in atoms_of.items() if verdict_here(condition, atoms.__contains__)}
        costs = {state: 1 for state, letter in letters.items() if letter in counted}
        yield Quantity(number, costs, {}, is_count=True)
