"""Newton's method for one cyclic block. Its iterates are guesses, never bounds."""

from math import inf
from typing import NamedTuple, TypeAlias

from popac.ir.common.limits import Monitor
from popac.solver.numeric.arithmetic import Arithmetic, Real
from popac.solver.numeric.jacobian import Factorize, Jacobian, Solve, Unsolved

# A block's rows over its own variables, with its inputs folded into the coefficients.
Polynomials: TypeAlias = list[list[tuple[Real, tuple[int, ...]]]]


class Approximation(NamedTuple):
    x: list[Real]
    solve: Solve  # with I - J at or near x
    factorize: Factorize
    factorizations: int


def evaluate(polynomials: Polynomials, x: list[Real]) -> list[Real]:
    values = []
    for row in polynomials:
        total: Real = 0
        for term, factors in row:
            for factor in factors:
                term *= x[factor]
            total += term
        values.append(total)
    return values


def jacobian_at(polynomials: Polynomials, x: list[Real]) -> Jacobian:
    jacobian = []
    for row in polynomials:
        partials: dict[int, Real] = {}
        for coefficient, factors in row:
            if len(factors) == 1:
                partials[factors[0]] = partials.get(factors[0], 0) + coefficient
                continue
            for position, variable in enumerate(factors):
                partial = coefficient
                for other in factors[:position] + factors[position + 1 :]:
                    partial *= x[other]
                partials[variable] = partials.get(variable, 0) + partial
        jacobian.append(partials)
    return jacobian


def newton(
    polynomials: Polynomials,
    slack: list[Real],
    x: list[Real],
    solve: Solve | None,
    factorize: Factorize,
    arithmetic: Arithmetic,
    monitor: Monitor,
) -> Approximation:
    """An x at which each row's residual is within its rounding `slack`. The given `x` lies below the solution.

    A factorisation, `solve` included, is kept for as long as each step with that factorisation gains many bits.
    """
    good_gain = 2 ** min(arithmetic.bits // 6, 30)
    tiny = arithmetic.tiny
    previous_error = inf
    factorizations = 0
    # A critical block gains one bit a step, and each step may be needed to make one more variable positive.
    for _ in range(arithmetic.bits + 50 + min(len(x), 200)):
        image = evaluate(polynomials, x)
        residual = [after - before for after, before in zip(image, x, strict=True)]
        rows = zip(residual, image, slack, strict=True)
        error = max([abs(gap) / (value * room + tiny) for gap, value, room in rows])  # in units of the slack
        if not sum(image) * tiny < 1:
            break
        is_slow = error * good_gain > previous_error
        if solve is None or (is_slow and (error > 1 or factorizations > 1)):
            solve = factorize(jacobian_at(polynomials, x))
            factorizations += 1
        if error <= 1:
            return Approximation(x, solve, factorize, factorizations)
        x = [max(value + step, 0.0) for value, step in zip(x, solve(residual), strict=True)]
        previous_error = error
        monitor.check()
    raise Unsolved
