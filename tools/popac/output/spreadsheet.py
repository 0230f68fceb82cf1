"""Results as CSV. An interval takes two columns."""

import csv
import io
from collections.abc import Iterator, Sequence
from fractions import Fraction

from popac.ir.common.decimals import outwards
from popac.ir.common.intervals import Bounds
from popac.ir.common.settings import value_text
from popac.output.tables import Cell, Row, aligned
from popac.results import CheckResult, Report

_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def csv_text(results: Sequence[Report]) -> str:
    titles, rows = aligned([row for result in results for row in _rows(result)])
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_written, titles))
    writer.writerows(map(_written, row) for row in rows)
    return text.getvalue()


class _Number(str):
    """Digits that a spreadsheet should read as a number, sign and all."""


def _rows(result: Report) -> Iterator[Row]:
    is_check = isinstance(result, CheckResult)
    has_failed = isinstance(result, CheckResult) and result.query in ("infer", "expect")
    for own in ([] if has_failed else result._rows()) or [[]]:
        row: Row = [("file", result.file), *result.constants.items(), ("status", result.status)]
        for title, cell in own:
            is_main = is_check and title == "probability"
            if is_main or isinstance(cell, Bounds):
                ends = map(_Number, outwards(cell, result.eps)) if isinstance(cell, Bounds) else (None, None)
                row += zip(("lower", "upper") if is_main else (f"{title}_lower", f"{title}_upper"), ends, strict=True)
            else:
                row.append((title, cell))
        yield [
            *row,
            ("seconds", round(result.seconds, 4)),
            ("error", result.errors[0].message if result.errors else None),
        ]


def _written(cell: Cell) -> str:
    if isinstance(cell, Fraction):
        # A spreadsheet would take 1/3 for a date.
        return f"{float(cell):.15g}" if "/" in (text := value_text(cell)) and abs(cell) < 1e300 else text
    if isinstance(cell, tuple) and not isinstance(cell, Bounds):
        return value_text(cell)
    if isinstance(cell, str) and not isinstance(cell, _Number):
        return "'" * (cell.startswith(_STARTS_A_FORMULA) or cell.lstrip().startswith(_STARTS_A_FORMULA)) + cell.replace(
            "\r", " "
        )
    return "" if cell is None else f"{cell}".lower()
