"""Styled lines, tables and diagnostics. rich is loaded only for a terminal, and users' text is never markup."""

import os
import sys
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cache
from typing import TYPE_CHECKING, TextIO, TypeAlias

from popac.ir.common.diagnostics import Diagnostic, Place, counted
from popac.output.folding import folded, folded_trace
from popac.output.status import wiped

if TYPE_CHECKING:
    from rich.console import Console

# Pieces of text, each with its rich style.
Line: TypeAlias = Sequence[tuple[str, str]]

_MOST_DIAGNOSTICS = 20
_WIDEST_SOURCE_LINE = 120


def show(lines: Iterable[Line], stream: TextIO | None = None) -> None:
    stream = stream or sys.stdout
    with wiped():
        if stream.isatty() and not os.environ.get("NO_COLOR"):
            from rich.text import Text

            for line in lines:
                styled = Text.assemble(*((_printable(text), style) for text, style in line))
                _console(stream).print(styled, soft_wrap=True)
        else:
            plain_lines = ["".join(text for text, _ in line) for line in lines]
            stream.write("".join(f"{_printable(line).rstrip()}\n" for line in plain_lines))
        stream.flush()


def show_diagnostics(severity: str, diagnostics: Sequence[Diagnostic]) -> None:
    style = "bold red" if severity in ("error", "rejected") else "bold yellow"
    for diagnostic in diagnostics[:_MOST_DIAGNOSTICS]:
        show(_diagnostic_lines(severity, style, diagnostic), sys.stderr)
    if len(diagnostics) > _MOST_DIAGNOSTICS:
        show([[(f"... and {len(diagnostics) - _MOST_DIAGNOSTICS:,} more", style)]], sys.stderr)


def table(rows: Sequence[Line], indent: str = "", widths: Sequence[int] = ()) -> list[Line]:
    """Rows of cells, with the columns aligned, and at least so wide."""
    widths = column_widths(rows, widths)
    lines: list[Line] = []
    for *cells, (last_text, last_style) in rows:
        padded = [
            (text + " " * (widths[column] - _width(text) + 2), style) for column, (text, style) in enumerate(cells)
        ]
        margin = len(indent) + sum(_width(text) for text, _ in padded)
        first_part, *further_parts = folded(last_text, margin, sys.stdout)
        lines.append([(indent, ""), *padded, (first_part, last_style)])
        lines += [[(" " * margin + part, last_style)] for part in further_parts]
    return lines


def column_widths(rows: Iterable[Line], least_widths: Sequence[int] = ()) -> list[int]:
    widths = dict(enumerate(least_widths))
    for row in rows:
        for column, (text, _) in enumerate(row):
            widths[column] = max(widths.get(column, 0), _width(text))
    return list(widths.values())


def trace_lines(lines: Iterable[str]) -> Iterator[Line]:
    """The lines of an execution, for standard output."""
    for parts in folded_trace(list(lines), 0, sys.stdout):
        style = "bold red" if parts[-1].endswith("<-- fails here") else ""
        yield from ([(part, style)] for part in parts)


@cache
def _console(stream: TextIO) -> "Console":
    from rich.console import Console

    return Console(file=stream, highlight=False, markup=False, emoji=False)


def _diagnostic_lines(severity: str, style: str, diagnostic: Diagnostic) -> Iterator[Line]:
    message, place, hint, notes = diagnostic
    is_short = place is None and not notes
    one_line = f"{message} ({hint})" if hint else message
    if is_short and len(folded(one_line, len(severity) + 2, sys.stderr)) == 1:
        yield [(severity, style), (f": {message}", "bold"), (f" ({hint})" if hint else "", "")]
        return
    yield from _labelled([(severity, style), (": ", "bold")], message, "bold")
    gutter = " " * len(str(place.line if place else 0))
    if place:
        text, start, length = _excerpt(place)
        yield [(f"{gutter}--> ", "bold blue"), (f"{place.file}:{place.line}:{place.column}", "")]
        yield [(f"{gutter} |", "bold blue")]
        yield [(f"{place.line} | ", "bold blue"), (text, "")]
        yield [(f"{gutter} | ", "bold blue"), (" " * start + "^" * length, style)]
    if hint:
        yield from _labelled([(f"{gutter} = ", "bold blue"), ("help: ", "bold")], hint, "")
    if notes:
        yield from _labelled([(f"{gutter} = ", "bold blue"), ("note: ", "bold")], notes[0], "")
    for parts in folded_trace(notes[1:], len(gutter) + 3, sys.stderr):
        yield from ([(f"{gutter}   {part}", "")] for part in parts)
    yield []


def _labelled(label: Line, text: str, style: str) -> Iterator[Line]:
    margin = sum(len(piece) for piece, _ in label)
    first_part, *further_parts = folded(text, margin, sys.stderr)
    yield [*label, (first_part, style)]
    yield from ([(" " * margin + part, style)] for part in further_parts)


def _excerpt(place: Place) -> tuple[str, int, int]:
    """The source line, cut to a window if it is long, with the start and the length of the carets."""
    start = place.column - 1
    window_start = max(0, start - _WIDEST_SOURCE_LINE // 2) if len(place.text) > _WIDEST_SOURCE_LINE else 0
    window_end = window_start + _WIDEST_SOURCE_LINE
    end = min(start + place.length, window_end)
    pieces = place.text[window_start : min(start, window_end)], place.text[start:end], place.text[end:window_end]
    before, marked, after = (piece.replace("\t", "    ") for piece in pieces)
    if window_start > 0:
        before = f"...{before}"
    if window_end < len(place.text):
        after = f"{after}..."
    return before + marked + after, _width(before), max(1, _width(marked))


def _printable(text: str) -> str:
    """The text without control characters, which must not reach the terminal from the input."""
    if text.isprintable():
        return text
    return "".join(map(_printable_character, text))


def _printable_character(character: str) -> str:
    if character.isprintable():
        return character
    return " " if character.isspace() else "?"


def _width(text: str) -> int:
    """The columns that text takes in a terminal."""
    if text.isascii():
        return len(text)
    spacing = [character for character in text if not unicodedata.combining(character)]
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in spacing)


def strictly(status: int, is_strict: bool, warnings: Collection[Diagnostic]) -> int:
    """The exit status, given `--strict`."""
    if not (is_strict and warnings):
        return status
    show_diagnostics("error", [Diagnostic(f"{counted(len(warnings), 'warning')}, and --strict was given")])
    return 2
