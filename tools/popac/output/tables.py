"""Rows of named cells, which become a table in a terminal, a spreadsheet or a notebook."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import TypeAlias, cast

from popac.ir.common.decimals import proved_digits
from popac.ir.common.intervals import Bounds
from popac.ir.common.settings import Value, value_text

Cell: TypeAlias = "Bounds | Value | str | int | float | None"
Row: TypeAlias = "list[tuple[str, Cell]]"


def aligned(rows: Sequence[Row]) -> tuple[list[str], list[list[Cell]]]:
    """The titles of all columns, and each row under them. One title may stand twice."""
    keyed = []
    for row in rows:
        seen: Counter[str] = Counter()
        cells = {}
        for title, cell in row:
            seen[title] += 1
            cells[title, seen[title]] = cell
        keyed.append(cells)
    columns = list(dict.fromkeys(key for cells in sorted(keyed, key=len, reverse=True) for key in cells))
    return [title for title, _ in columns], [[cells.get(key) for key in columns] for cells in keyed]


def cell_text(cell: Cell, eps: Fraction) -> str:
    """A cell as people read it."""
    if isinstance(cell, Bounds):
        return proved_digits(cell, eps)
    if isinstance(cell, Fraction | tuple):
        return value_text(cast(Value, cell))
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    return "" if cell is None else f"{cell}"
