"""Invariants and linear functions in the program's own names."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import inf

from popac.compiler.unbounded.invariants import Invariants
from popac.compiler.unbounded.pieces import Band
from popac.compiler.unbounded.symbolic import cells_of
from popac.ir.linear import CONSTANT, Form


def names_at(cut_point: int, invariants: Invariants) -> list[str]:
    """The name of each symbol at a cut point, after an empty one for the constant."""
    program = invariants.cfg.program
    names = {}
    for variable in (*program.globals, *program.functions[invariants.cfg.nodes[cut_point].function].variables):
        for index, cell in enumerate(cells_of(variable)):
            names[cell] = f"{variable.name}[{index}]" if variable.shape else variable.name
    of_cells = ["", *(names[cell] for cell in invariants.walker.cells[cut_point])]
    return [*of_cells, *(f"({form_text(total, of_cells)})" for total in invariants.walker.sums[cut_point])]


def form_text(form: Form, names: Sequence[str]) -> str:
    """A linear form as text, such as `6 * x + steps - 1/2`."""
    text = ""
    for symbol in sorted(form, key=lambda symbol: (symbol == CONSTANT, form[symbol] < 0, symbol)):
        size = abs(Fraction(form[symbol]))
        term = f"{size}"
        if symbol != CONSTANT:
            term = names[symbol] if size == 1 else f"{size} * {names[symbol]}"
        if text:
            text += f" + {term}" if form[symbol] > 0 else f" - {term}"
        else:
            text = term if form[symbol] > 0 else f"-{term}"
    return text or "0"


def piece_text(function: Form, bands: Sequence[Band], names: Sequence[str]) -> str:
    """A function on a piece as text, such as `2 * b where a == 0`."""
    facts = [fact for form, (low, high) in bands for fact in _between(low, form_text(form, names), high)]
    if not facts:
        return form_text(function, names)
    return f"{form_text(function, names)} where {' && '.join(facts)}"


def invariant_text(cut_point: int, invariants: Invariants) -> str:
    return " && ".join(_facts(cut_point, invariants)) or "true"


def _facts(cut_point: int, invariants: Invariants) -> Iterator[str]:
    bounds, names = invariants.zones[cut_point].bounds, names_at(cut_point, invariants)
    for first in range(1, len(names)):
        yield from _between(-bounds[0][first], names[first], bounds[first][0])
    for first in range(1, len(names)):
        for second in range(first + 1, len(names)):
            low, high = -bounds[second][first], bounds[first][second]
            # What the two ranges imply goes without saying.
            if -low >= bounds[second][0] + bounds[0][first]:
                low = -inf
            if high >= bounds[first][0] + bounds[0][second]:
                high = inf
            yield from _between(low, f"{names[first]} - {names[second]}", high)


def _between(low: float, text: str, high: float) -> Iterator[str]:
    if low == high:
        yield f"{text} == {low}"
    elif low != -inf and high != inf:
        yield f"{low} <= {text} <= {high}"
    elif low != -inf:
        yield f"{text} >= {low}"
    elif high != inf:
        yield f"{text} <= {high}"
