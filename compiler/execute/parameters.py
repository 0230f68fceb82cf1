"""Evaluates the arguments of `Geometric`, `Binomial` and `Poisson`, and the probabilities of a choice."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from popac.compiler.execute.closures import Wraps, evaluator, fault
from popac.ir import ast

# A numerator and a positive denominator. Where each state has its own probabilities, Fractions would take most of the
# time.
IntegerRatio: TypeAlias = tuple[int, int]


class Parameters(NamedTuple):
    """One of the three distributions, with valid arguments. `parameter` is a probability or a rate."""

    name: str
    trials: int
    parameter: Fraction


def parameters_of(draw: ast.TabulatedDraw, wraps: Wraps) -> Callable[[int], Parameters]:
    """The function from a valuation to the arguments of a distribution. An invalid argument is a fault."""
    trials_in = evaluator(draw.trials or ast.Constant(0, ast.INTEGER), wraps)
    parameter_in = probability_of(draw.parameter, wraps, "rate" if draw.name == "Poisson" else "probability")

    def parameters(valuation: int) -> Parameters:
        trials, parameter = int(trials_in(valuation)), Fraction(*parameter_in(valuation))
        if trials < 0:
            raise fault(f"the number of trials is {trials}, which is negative", draw.place)
        if parameter > 1 and draw.name != "Poisson":
            raise fault(f"the probability is {parameter}, which is above 1", draw.place)
        if not parameter and draw.name == "Geometric":
            raise fault("the probability of `Geometric` is 0, so no trial succeeds", draw.place)
        return Parameters(draw.name, trials, parameter)

    return parameters


def probability_of(
    probability: ast.Quotient | Fraction, wraps: Wraps, noun: str = "probability"
) -> Callable[[int], IntegerRatio]:
    """The function from a valuation to a probability, a weight or a rate."""
    if isinstance(probability, Fraction):
        ratio = probability.as_integer_ratio()
        return lambda valuation: ratio
    numerator = evaluator(probability.numerator, wraps)
    denominator = evaluator(probability.denominator or ast.Constant(1, ast.INTEGER), wraps)

    def quotient(valuation: int) -> IntegerRatio:
        # The unary plus shows a truth value as a number. Either part may be a fraction itself.
        above, below = +numerator(valuation), +denominator(valuation)
        if below == 0:
            raise fault(f"division by zero in the probability {above} : 0", probability.place)
        if above.numerator * below.numerator < 0:
            shown = f"{above} : {below}" if probability.denominator else above
            raise fault(f"the {noun} {shown} is negative", probability.place)
        return abs(above.numerator * below.denominator), abs(below.numerator * above.denominator)

    return quotient
