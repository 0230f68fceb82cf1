"""Has Z3 seek unknowns that meet linear conditions, and give a second opinion on them. This module loads Z3."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from math import ceil, isqrt
from typing import Any, NamedTuple

import z3

from popac.ir.common.diagnostics import Place
from popac.ir.common.limits import Monitor
from popac.ir.linear import CONSTANT, Condition, Form, Number, instance, unknowns_in
from popac.solver.ranking.farkas import Witness
from popac.solver.smt import fraction_of, interruptibly
from popac.solver.z3_evaluation import new_context

# The objective is lowered until it is within this factor of the least.
_GOOD_ENOUGH = Fraction(3, 2)
_MOST_LOWERINGS = 12
# This limit is in Z3's own measure of work, so it is the same on every run. It allows about a third of a second.
_STEPS_OF_A_TRY = 5_000_000
_ANY_STEPS = 0


class NoWitness(NamedTuple):
    """No witness was found. Unless the time ran out, the conditions at the `places` rule out every witness."""

    is_over_budget: bool
    places: Sequence[Place] = ()


class Budget(NamedTuple):
    seconds: float
    is_patient: bool  # if not, Z3 gets one short try


def find_witness(
    conditions: Sequence[Condition], unknowns: int, objective: Form, budget: Budget, monitor: Monitor
) -> Witness | NoWitness:
    """A witness with a low objective, which must be at least 1.

    The witness is only proposed, and is still to be checked.
    """
    places = list(dict.fromkeys(condition.place for condition in conditions))
    context = new_context()
    solver = z3.SimpleSolver(ctx=context)
    solver.from_string("".join(_program(conditions, objective, places)))
    switches = [z3.Bool(f"p{number}", context) for number in range(len(places))]
    deadline = monitor.elapsed() + budget.seconds

    def verdict(assumptions: Sequence[Any], steps: int) -> Any:
        solver.set("rlimit", steps)
        solver.set("timeout", max(1, ceil(1000 * monitor.allow(deadline - monitor.elapsed()))))
        return interruptibly(solver, monitor, assumptions)

    first_verdict = verdict(switches, _STEPS_OF_A_TRY)
    if first_verdict == z3.unknown and budget.is_patient:
        # Exact pivoting can take minutes to find that there is no solution, which floats see at once.
        from popac.solver.ranking.feasibility import seems_infeasible

        if seems_infeasible(conditions, unknowns, monitor.allow(budget.seconds)):
            return NoWitness(False, places)
        first_verdict = verdict(switches, _ANY_STEPS)
    if first_verdict == z3.unknown:
        monitor.check()
        return NoWitness(is_over_budget=True)
    if first_verdict == z3.unsat:
        return NoWitness(False, [places[int(str(switch)[1:])] for switch in solver.unsat_core()])
    model, cost = solver.model(), z3.Real("objective", context)
    too_low = 1
    for _ in range(_MOST_LOWERINGS):
        best = fraction_of(model.eval(cost, model_completion=True))
        wanted = isqrt(ceil(too_low * best))
        if best <= too_low * _GOOD_ENOUGH or wanted <= too_low:
            break
        lowered = verdict([*switches, cost <= wanted], _STEPS_OF_A_TRY)
        if lowered == z3.unknown:
            break
        if lowered == z3.sat:
            model = solver.model()
        else:
            too_low = wanted
    values = {declaration.name(): model[declaration] for declaration in model.decls()}

    def value_of(name: str) -> Fraction:
        return fraction_of(values[name]) if name in values else Fraction(0)

    chosen = {unknown: value_of(f"u{unknown}") for unknown in unknowns_in(conditions) | objective.keys()}
    return Witness(
        dict.fromkeys(range(1, unknowns + 1), Fraction(0)) | chosen,
        [
            [value_of(f"m{number}_{index}") for index in range(len(condition.premises))]
            for number, condition in enumerate(conditions)
        ],
    )


def confirms(
    conditions: Iterable[Condition], unknowns: Mapping[int, Fraction], sort: str, seconds: float, monitor: Monitor
) -> bool | None:
    """Whether all conditions hold for all values of the symbols, of the sort `Real` or `Int`. None if Z3 gives up."""
    symbols: set[int] = set()
    breaches = set()
    for condition in conditions:
        claim = instance(condition.claim, unknowns)
        symbols.update(claim, *condition.premises)
        premises = " ".join(f"(>= {_form(premise, 's')} 0)" for premise in condition.premises)
        breaches.add(f"(and true {premises} (< {_form(claim, 's')} 0))")
    declarations = "".join(f"(declare-const s{symbol} {sort})" for symbol in symbols)
    solver = z3.SimpleSolver(ctx=new_context())
    solver.set("timeout", ceil(1000 * monitor.allow(seconds)))
    solver.from_string(f"{declarations}(assert (or false {' '.join(sorted(breaches))}))")
    verdict = interruptibly(solver, monitor)
    return None if verdict == z3.unknown else bool(verdict == z3.unsat)


def _program(conditions: Sequence[Condition], objective: Form, places: list[Place]) -> Iterator[str]:
    """The linear program of Farkas' lemma. The conditions of each place have a switch, to tell which are to blame."""
    yield from (f"(declare-const u{unknown} Real)" for unknown in sorted(unknowns_in(conditions) | objective.keys()))
    yield from (f"(declare-const p{number} Bool)" for number in range(len(places)))
    yield f"(declare-const objective Real)(assert (= objective {_form(objective, 'u')}))"
    switch_of = {place: f"p{number}" for number, place in enumerate(places)}
    for number, (premises, claim, place) in enumerate(conditions):
        prefix = f"m{number}_"
        for index in range(len(premises)):
            yield f"(declare-const {prefix}{index} Real)(assert (>= {prefix}{index} 0))"
        for symbol in sorted({CONSTANT}.union(claim, *premises)):
            terms = [
                f"(* {_number(form[symbol])} {prefix}{index})" for index, form in enumerate(premises) if symbol in form
            ]
            relation = ">=" if symbol == CONSTANT else "="
            equation = f"({relation} {_form(claim.get(symbol, {}), 'u')} (+ 0 0 {' '.join(terms)}))"
            yield f"(assert (=> {switch_of[place]} {equation}))"


def _form(form: Form, prefix: str) -> str:
    terms = [
        f"(* {_number(factor)} {prefix}{symbol})" if symbol else _number(factor) for symbol, factor in form.items()
    ]
    return f"(+ 0 0 {' '.join(terms)})"


def _number(value: Number) -> str:
    size = f"{abs(value.numerator)}" if value.denominator == 1 else f"(/ {abs(value.numerator)} {value.denominator})"
    return f"(- {size})" if value < 0 else size
