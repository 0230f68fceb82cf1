"""Evaluates the arguments of `Geometric`, `Binomial` and `Poisson`, and the probabilities of a choice."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from popac.compiler.execute.closures import Wraps, evaluator, fault
from popac.ir import ast

# A numerator and a positive denominator. Where each state has its own odds, fractions would take most of the time.
IntegerRatio: TypeAlias = tuple[int, int]


class Parameters(NamedTuple):
    """One of the three distributions, with valid arguments. `parameter` is a probability or a rate."""

    name: str
    trials: int
    parameter: Fraction


def parameters_of(law: ast.Law, wraps: Wraps) -> Callable[[int], Parameters]:
    """The function from a frame to the arguments of a distribution. An invalid argument is a fault."""
    trials_in = evaluator(law.trials or ast.Constant(0, ast.INTEGER), wraps)
    parameter_in = probability_of(law.parameter, wraps, "rate" if law.name == "Poisson" else "probability")

    def parameters(frame: int) -> Parameters:
        trials, parameter = int(trials_in(frame)), Fraction(*parameter_in(frame))
        if trials < 0:
            raise fault(f"the number of trials is {trials}, which is negative", law.place)
        if parameter > 1 and law.name != "Poisson":
            raise fault(f"the probability is {parameter}, which is above 1", law.place)
        if not parameter and law.name == "Geometric":
            raise fault("the probability of `Geometric` is 0, so no trial succeeds", law.place)
        return Parameters(law.name, trials, parameter)

    return parameters


def probability_of(
    probability: ast.Quotient | Fraction, wraps: Wraps, noun: str = "probability"
) -> Callable[[int], IntegerRatio]:
    """The function from a frame to a probability, a weight or a rate."""
    if isinstance(probability, Fraction):
        ratio = probability.as_integer_ratio()
        return lambda frame: ratio
    numerator = evaluator(probability.numerator, wraps)
    denominator = evaluator(probability.denominator or ast.Constant(1, ast.INTEGER), wraps)

    def quotient(frame: int) -> IntegerRatio:
        # The unary plus shows a truth value as a number. Either part may be a fraction itself.
        above, below = +numerator(frame), +denominator(frame)
        if below == 0:
            raise fault(f"division by zero in the probability {above} : 0", probability.place)
        if above.numerator * below.numerator < 0:
            shown = f"{above} : {below}" if probability.denominator else above
            raise fault(f"the {noun} {shown} is negative", probability.place)
        return abs(above.numerator * below.denominator), abs(below.numerator * above.denominator)

    return quotient
