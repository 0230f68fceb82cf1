"""The searches that are left to Z3. Importing this module loads Z3."""

from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from fractions import Fraction
from math import ceil, floor
from typing import Any

import z3

from popac.ir.certificate import Certificate
from popac.ir.common.diagnostics import counted, limit_error
from popac.ir.common.digraph import postorder
from popac.ir.common.limits import Monitor
from popac.ir.equations import Term, inputs, is_linear
from popac.ir.text.smtlib import expression, number
from popac.solver.checker import Cycle, derivative
from popac.solver.numeric.arithmetic import Arithmetic, Real
from popac.solver.numeric.newton import Polynomials
from popac.solver.numeric.ovi import Proposer
from popac.solver.z3_evaluation import new_context

_MOST_VARIABLES = 2000
_GRID = 1 << 16
_DAY = 86400.0
_POLL_SECONDS = 0.05

_unknown = "x{}".format


def find_direction(cycle: Cycle, values: Sequence[Fraction], seconds: float, monitor: Monitor) -> list[Fraction] | None:
    """Some v > 0 with J v <= v at `values`, and J v < v if the block is linear. Its variables must be 0..n-1."""
    size = len(values)

    def name(factor: int) -> str:
        return number(values[factor]) if factor < size else _unknown(factor - size)

    relation = "<=" if cycle.is_nonlinear else "<"
    facts = [f"(>= {_unknown(variable)} 1.0)" for variable in range(size)]
    for variable in range(size):
        facts.append(f"({relation} {expression(derivative(cycle, variable, size), name)} {_unknown(variable)})")
    return _linear_solution(size, facts, seconds, monitor)


def find_weights(
    positive: int, variables: int, bounds: list[tuple[int, list[Term]]], seconds: float, monitor: Monitor
) -> list[Fraction] | None:
    """Values with each variable at least its linear `bounds`, and the first `positive` of them at least 1."""
    facts = [f"(>= {_unknown(variable)} 1.0)" for variable in range(positive)]
    facts += [f"(>= {_unknown(variable)} {expression(terms, _unknown)})" for variable, terms in bounds]
    return _linear_solution(variables, facts, seconds, monitor)


def find_growth(rows: list[list[Term]], seconds: float, monitor: Monitor) -> list[Fraction] | None:
    """Some v >= 0 other than 0 with A v >= v, for the linear `rows` of A."""
    facts = [f"(<= 0.0 {_unknown(variable)} {expression(terms, _unknown)})" for variable, terms in enumerate(rows)]
    facts.append(f"(>= (+ 0.0 {' '.join(map(_unknown, range(len(rows))))}) 1.0)")
    return _linear_solution(len(rows), facts, seconds, monitor)


def find_potential(
    rows: list[tuple[Fraction, list[Term]]], relation: str, seconds: float, monitor: Monitor
) -> list[Fraction] | None:
    """Values of any sign, each of which stands in the relation to the constant of its row plus the linear terms."""
    facts = []
    for variable, (offset, terms) in enumerate(rows):
        signed = number(offset) if offset >= 0 else f"(- {number(-offset)})"
        facts.append(f"({relation} {_unknown(variable)} (+ {signed} {expression(terms, _unknown)}))")
    return _linear_solution(len(rows), facts, seconds, monitor)


def _linear_solution(unknowns: int, facts: list[str], seconds: float, monitor: Monitor) -> list[Fraction] | None:
    _, values = _ask(range(unknowns), facts, seconds, monitor, "simplify", "smt")
    return values


def has_solution(
    certificate: Certificate, root: int, below: Fraction | None, seconds: float, monitor: Monitor
) -> bool | None:
    """Whether the least solution is finite at `root`, or even `below` a number; None if Z3 cannot tell in time.

    Any solution within the proved bounds lies at or above the least solution, and the least solution lies within those
    bounds if it is finite.
    """
    system, lower, upper = certificate.system, certificate.lower, certificate.upper
    is_open = [low != high for low, high in zip(lower, upper, strict=True)]
    # 0 times infinity is 0, so what stands beside a 0 need not be finite.
    rows = [
        [term for term in row if all(upper[factor] != 0 for factor in term[1])] if isinstance(row, list) else row
        for row in system.rows
    ]
    uses = [[used for used in inputs(row) if is_open[used]] for row in rows]
    unknowns = list(postorder([root], uses)) if is_open[root] else []
    if len(unknowns) > _MOST_VARIABLES or not all(isinstance(rows[variable], list) for variable in unknowns):
        return None

    def name(variable: int) -> str:
        return _unknown(variable) if is_open[variable] else number(lower[variable])

    facts = [] if below is None else [f"(< {name(root)} {number(below)})"]
    for variable in unknowns:
        facts.append(f"(= {_unknown(variable)} {expression(rows[variable], name)})")
        # Coarse bounds prune the search as well as fine ones, and keep the algebraic numbers small.
        facts.append(f"(>= {_unknown(variable)} {number(Fraction(floor(lower[variable] * _GRID), _GRID))})")
        if (bound := upper[variable]) is not None:
            facts.append(f"(<= {_unknown(variable)} {number(Fraction(ceil(bound * _GRID), _GRID))})")
    is_solvable, _ = _ask(unknowns, facts, seconds, monitor, "simplify", "solve-eqs", "qfnra")
    return is_solvable


def upper_bound_proposer(seconds: float, monitor: Monitor) -> Proposer:
    """A proposer that asks for an inductive upper bound just above Newton's hint, with room for rounding it."""

    def propose(
        polynomials: Polynomials, slack: list[Real], hint: list[Real], direction: list[Real], arithmetic: Arithmetic
    ) -> list[Real] | None:
        exact, reach = arithmetic.exact, Fraction(1, 1 << arithmetic.bits * 3 // 4)
        facts = []
        for variable, row in enumerate(polynomials):
            room = 1 + 3 * exact(slack[variable])
            start = exact(hint[variable])
            terms: list[Term] = [(exact(coefficient) * room, factors) for coefficient, factors in row]
            if hint[variable] * arithmetic.unit < arithmetic.tiny:
                terms.append((2 * exact(arithmetic.tiny), ()))
            end = start + start * reach + 64 * exact(direction[variable])
            facts.append(f"(<= {number(start)} {_unknown(variable)} {number(end)})")
            facts.append(f"(<= {expression(terms, _unknown)} {_unknown(variable)})")
        tactic = "smt" if is_linear(polynomials) else "qfnra"
        verdict, model = _ask(range(len(hint)), facts, seconds, monitor, "simplify", tactic, digits=arithmetic.bits)
        if verdict is None:
            message = f"Z3 found no upper bound for a block of {counted(len(hint), 'equation')} in {seconds:g} s"
            raise limit_error(message, hint="raise --z3-timeout, or use --upper-bound ovi")
        return None if model is None else list(map(arithmetic.nearest, model))

    return propose


def _ask(
    unknowns: Iterable[int], facts: list[str], seconds: float, monitor: Monitor, *tactics: str, digits: int = 20
) -> tuple[bool | None, list[Fraction] | None]:
    """Whether the facts can hold, and values with which they do. An irrational value is approximated to `digits`."""
    context = new_context()
    names = list(map(_unknown, unknowns))
    steps = [z3.Tactic(tactic, context) for tactic in tactics]
    solver = (z3.Then(*steps, ctx=context) if len(steps) > 1 else steps[0]).solver()
    solver.set("timeout", ceil(1000 * monitor.allow(min(seconds, _DAY))))
    declarations = [f"(declare-const {name} Real)" for name in names]
    solver.from_string("".join(declarations + [f"(assert {fact})" for fact in facts]))
    verdict = interruptibly(solver, monitor)
    if verdict == z3.unknown:
        monitor.check()
        return None, None
    if verdict == z3.unsat:
        return False, None
    model = solver.model()
    return True, [fraction_of(model.eval(z3.Real(name, context), model_completion=True), digits) for name in names]


def interruptibly(solver: Any, monitor: Monitor, assumptions: Sequence[Any] = ()) -> Any:
    """The solver's verdict.

    Z3's own handler for Ctrl-C is not safe with threads, and changes the host's. So Z3 searches in a thread of its own,
    while the calling thread waits for a signal or a limit.
    """
    solver.set("ctrl_c", False)
    with ThreadPoolExecutor(1) as pool:
        search = pool.submit(solver.check, *assumptions)
        try:
            while not wait([search], _POLL_SECONDS).done:
                monitor.check()
        finally:
            while not search.done():
                solver.ctx.interrupt()
                wait([search], _POLL_SECONDS)
    return search.result()


def fraction_of(value: Any, digits: int = 20) -> Fraction:
    rational = value.approx(digits) if z3.is_algebraic_value(value) else value
    return Fraction(rational.numerator_as_long(), rational.denominator_as_long())
