"""Names the variables that make a model large."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from popac.ir import ast

SAMPLE = 200_000
_MOST_NAMED = 3

# Some valuations, each with its function.
Valuations: TypeAlias = Sequence[tuple[str | None, int]]


class Spread(NamedTuple):
    name: str  # as it is shown
    variable: ast.Variable
    values: int
    is_a_result: bool = False  # of a function


def widest_spreads(program: ast.Program, valuations: Valuations) -> list[Spread]:
    """The few variables that take the most values in a sample of the model's valuations, widest first."""
    spreads = sorted(_spreads(program, valuations), key=lambda spread: -spread.values)
    return [spread for spread in spreads if spread.values > 1][:_MOST_NAMED]


def on_growth(widest: list[Spread], is_finite: bool = False) -> str:
    """Which variables make a model large, and what to do about them."""
    if not widest:
        return "make the program smaller"
    listing = ", ".join(f"{spread.name} ({spread.values:,})" for spread in widest)
    return f"the variables with the most values are {listing}; {_cure(widest, is_finite)}"


def _cure(widest: list[Spread], is_finite: bool) -> str:
    first = widest[0]
    if not first.variable.type.exact:
        return "narrow them"
    # A result is copied into the variables of its callers, so it can be the cause without being the widest variable.
    if result := next((spread for spread in widest if spread.is_a_result and 2 * spread.values >= first.values), None):
        return f"cap {result.name} with `min`, or only add it up and ask `expect` for the sum"
    return f"give {first.name} fewer values" if is_finite else f"if {first.name} keeps growing, bound it"


def on_size(widest: list[Spread]) -> str:
    """What to do about a model that has outgrown a limit."""
    return f"{on_growth(widest)}, or raise --max-states" if widest else "raise --max-states"


def on_time(widest: list[Spread]) -> str:
    """What to do about a model whose bounds had stopped moving when the time ran out."""
    return f"{on_growth(widest)}; more time helps only if the model is finite"


def _spreads(program: ast.Program, sample: Valuations) -> list[Spread]:
    """The number of values that each variable takes in a sample."""
    valuations_in = defaultdict(list)
    for owner, valuation in sample:
        valuations_in[owner].append(valuation)
    all_valuations = [valuation for valuations in valuations_in.values() for valuation in valuations]

    def spread(name: str, variable: ast.Variable, valuations: list[int]) -> Spread:
        mask = variable.mask
        return Spread(name, variable, len({valuation & mask for valuation in valuations}))

    spreads = [
        spread(f"`{variable.name}`", variable, all_valuations)
        for variable in program.globals
        if not variable.is_temporary
    ]
    for name, function in program.functions.items():
        for variable in function.variables:
            if variable == function.result:
                spreads.append(
                    spread(f"the result of `{name}`", variable, valuations_in[name])._replace(is_a_result=True)
                )
            elif not variable.is_temporary:
                spreads.append(spread(f"`{variable.name}` in `{name}`", variable, valuations_in[name]))
    return spreads
