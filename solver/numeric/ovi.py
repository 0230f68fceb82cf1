"""Optimistic value iteration on one cyclic block: guess bounds around Newton's answer x, and keep those that verify.

For x = f(x) with least solution mu and Jacobian J:

    f(u) <= u                                    proves mu <= u
    l <= f(l), and J(l) v < v for some v > 0     proves l <= mu

Guesses lie along d = (I - J)^-1 (slack * x), where each row gains room in proportion to its rounding error, and d
serves as v. All terms are non-negative, so one relative `slack` for each row covers its rounding.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple, TypeAlias

from popac.ir.common.limits import Monitor
from popac.solver.numeric.arithmetic import Arithmetic, Real
from popac.solver.numeric.jacobian import Unsolved
from popac.solver.numeric.linear import methods
from popac.solver.numeric.newton import Approximation, Polynomials, evaluate, jacobian_at, newton

# Multiples of d to try.
_DISTANCES = (4, 32, 1024, 1 << 16)

# Proposes an upper bound in place of OVI's own guesses, from the rows, their slack, x and d.
Proposer: TypeAlias = Callable[[Polynomials, list[Real], list[Real], list[Real], Arithmetic], list[Real] | None]


class Below(NamedTuple):
    bound: list[Real]
    direction: list[Real]
    approximation: Approximation


def bound_below(
    polynomials: Polynomials, slack: list[Real], start: list[Real], arithmetic: Arithmetic, monitor: Monitor
) -> Below | None:
    """A lower bound, if one is found.

    `polynomials` has the lower bounds of the inputs folded in, and `start` is a rough lower bound.
    """
    pattern = [{factor for _, factors in row for factor in factors} for row in polynomials]
    for factorize in methods(pattern, arithmetic, start):
        with suppress(Unsolved):
            near = newton(polynomials, slack, start, None, factorize, arithmetic, monitor)
            direction = _direction(near, slack, arithmetic)
            for distance in _DISTANCES:
                guess = [max(value - distance * step, 0.0) for value, step in zip(near.x, direction, strict=True)]
                if _is_below(polynomials, slack, guess, direction):
                    return Below(guess, direction, near)
    return None


def bound_above(
    polynomials: Polynomials,
    slack: list[Real],
    near: Approximation,
    propose: Proposer | None,
    arithmetic: Arithmetic,
    monitor: Monitor,
) -> list[Real] | None:
    """An upper bound, if one is found.

    `polynomials` has the upper bounds of the inputs folded in, and `near` is Newton's result from the search for the
    lower bound.
    """
    with suppress(Unsolved):
        near = newton(polynomials, slack, near.x, near.solve, near.factorize, arithmetic, monitor)
        direction = _direction(near, slack, arithmetic)
        if propose:
            guess = propose(polynomials, slack, near.x, direction, arithmetic)
            return guess if guess and _is_above(polynomials, slack, guess, arithmetic) else None
        for distance in _DISTANCES:
            guess = [value + distance * step for value, step in zip(near.x, direction, strict=True)]
            if _is_above(polynomials, slack, guess, arithmetic):
                return guess
    return None


def _direction(near: Approximation, slack: list[Real], arithmetic: Arithmetic) -> list[Real]:
    direction = near.solve([value * room + arithmetic.tiny for value, room in zip(near.x, slack, strict=True)])
    if not (min(direction) > 0 and sum(direction) * arithmetic.tiny < 1):
        raise Unsolved
    return direction


def _is_below(polynomials: Polynomials, slack: list[Real], guess: list[Real], direction: list[Real]) -> bool:
    rows = zip(guess, evaluate(polynomials, guess), slack, jacobian_at(polynomials, guess), direction, strict=True)
    for bound, image, room, partials, step in rows:
        if bound:
            step_image = sum([partial * direction[column] for column, partial in partials.items()])
            if not (bound <= image - image * room and step_image + 2 * step_image * room < step):
                return False
    return True


def _is_above(polynomials: Polynomials, slack: list[Real], guess: list[Real], arithmetic: Arithmetic) -> bool:
    rows = zip(guess, evaluate(polynomials, guess), slack, strict=True)
    return all(arithmetic.above(image, room) <= bound for bound, image, room in rows)
