"""Results as HTML tables, which notebooks show."""

from collections.abc import Sequence
from fractions import Fraction
from html import escape

from popac.ir.common.diagnostics import Diagnostic
from popac.output.tables import Row, aligned, cell_text

_MOST_ROWS = 200


def html_of(rows: Sequence[Row], eps: Fraction, notes: Sequence[Diagnostic]) -> str:
    titles, cells = aligned([[(title, cell) for title, cell in row if cell is not None] for row in rows[:_MOST_ROWS]])
    lines = ["".join(f"<th>{escape(title)}</th>" for title in titles)]
    lines += ["".join(f"<td>{escape(cell_text(cell, eps))}</td>" for cell in row) for row in cells]
    paragraphs = [f"{note}" for note in notes]
    if len(rows) > _MOST_ROWS:
        paragraphs.insert(0, f"{len(rows) - _MOST_ROWS:,} more rows")
    table = f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"
    return table + "".join(f"<p>{escape(paragraph)}</p>" for paragraph in paragraphs)
