"""Styled lines, diagnostics and progress. rich is loaded only for a terminal, and users' text is never markup."""

import os
import sys
import threading
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, TextIO, TypeAlias

from popac.ir.common.diagnostics import Diagnostic, Place, counted
from popac.ir.common.limits import Monitor

if TYPE_CHECKING:
    from rich.console import Console

# Pieces of text, each with its rich style.
Line: TypeAlias = Sequence[tuple[str, str]]

_MOST_DIAGNOSTICS = 20
_WIDEST_SOURCE_LINE = 120
_SECONDS_BEFORE_PROGRESS = 1.0


def show(lines: Iterable[Line], stream: TextIO | None = None) -> None:
    stream = stream or sys.stdout
    if stream.isatty() and not os.environ.get("NO_COLOR"):
        from rich.text import Text

        for line in lines:
            _console(stream).print(Text.assemble(*((_printable(text), style) for text, style in line)), soft_wrap=True)
    else:
        stream.write("".join(_printable("".join(text for text, _ in line)).rstrip() + "\n" for line in lines))
    stream.flush()


def show_diagnostics(severity: str, diagnostics: Sequence[Diagnostic]) -> None:
    style = "bold red" if severity in ("error", "rejected") else "bold yellow"
    for diagnostic in diagnostics[:_MOST_DIAGNOSTICS]:
        show(_diagnostic_lines(severity, style, diagnostic), sys.stderr)
    if len(diagnostics) > _MOST_DIAGNOSTICS:
        show([[(f"... and {len(diagnostics) - _MOST_DIAGNOSTICS:,} more", style)]], sys.stderr)


def table(rows: Sequence[Line], indent: str = "") -> list[Line]:
    """Rows of cells, with the columns aligned."""
    widths = [max(_width(row[column][0]) for row in rows if column < len(row)) for column in range(max(map(len, rows)))]
    return [
        [
            (indent, ""),
            *(
                (text + " " * (widths[at] - _width(text) + 2) * (at < len(row) - 1), style)
                for at, (text, style) in enumerate(row)
            ),
        ]
        for row in rows
    ]


@contextmanager
def watching(monitor: Monitor) -> Iterator[None]:
    """In a terminal, shows the stage and its count once the work has taken a second."""
    if not sys.stderr.isatty():
        yield
        return
    done = threading.Event()

    def watch() -> None:
        if done.wait(_SECONDS_BEFORE_PROGRESS):
            return
        from rich.live import Live
        from rich.spinner import Spinner
        from rich.text import Text

        spinner = Spinner("dots" if sys.stderr.encoding.lower().startswith("utf") else "line")
        quiet = {"transient": True, "auto_refresh": False, "redirect_stdout": False, "redirect_stderr": False}
        with Live(spinner, console=_console(sys.stderr), **quiet) as live:  # type: ignore[arg-type]
            while not done.wait(0.1):
                count = f": {monitor.count:,} {monitor.unit}" if monitor.unit else ""
                spinner.update(text=Text(f"{monitor.activity}{count} ({monitor.elapsed():.0f} s){monitor.bounds}"))
                live.refresh()

    thread = threading.Thread(target=watch, daemon=True)
    thread.start()
    # The watcher gives up the interpreter at each read of a file, so loading rich would take seconds at the default.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(interval / 20)
    try:
        yield
    finally:
        done.set()
        thread.join()
        sys.setswitchinterval(interval)


@cache
def _console(stream: TextIO) -> "Console":
    from rich.console import Console

    return Console(file=stream, highlight=False, markup=False, emoji=False)


def _diagnostic_lines(severity: str, style: str, diagnostic: Diagnostic) -> Iterator[Line]:
    message, place, hint, notes = diagnostic
    if place is None and not notes:
        yield [(severity, style), (f": {message}", "bold"), (f" ({hint})" if hint else "", "")]
        return
    yield [(severity, style), (f": {message}", "bold")]
    gutter = " " * len(str(place.line if place else 0))
    if place:
        text, start, length = _excerpt(place)
        yield [(f"{gutter}--> ", "bold blue"), (f"{place.file}:{place.line}:{place.column}", "")]
        yield [(f"{gutter} |", "bold blue")]
        yield [(f"{place.line} | ", "bold blue"), (text, "")]
        yield [(f"{gutter} | ", "bold blue"), (" " * start + "^" * length, style)]
    if hint:
        yield [(f"{gutter} = ", "bold blue"), ("help: ", "bold"), (hint, "")]
    for index, note in enumerate(notes):
        yield [(f"{gutter}   {note}", "")] if index else [(f"{gutter} = ", "bold blue"), ("note: ", "bold"), (note, "")]
    yield []


def _excerpt(place: Place) -> tuple[str, int, int]:
    """The source line, cut to a window if it is long, with the start and the length of the carets."""
    start = place.column - 1
    first = max(0, start - _WIDEST_SOURCE_LINE // 2) if len(place.text) > _WIDEST_SOURCE_LINE else 0
    last = first + _WIDEST_SOURCE_LINE
    before, marked, after = (
        place.text[begin : min(end, last)].replace("\t", "    ")
        for begin, end in ((first, start), (start, start + place.length), (start + place.length, last))
    )
    before = "..." * (first > 0) + before
    return before + marked + after + "..." * (last < len(place.text)), _width(before), max(1, _width(marked))


def _printable(text: str) -> str:
    """Control characters from the input must not reach the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def strictly(status: int, is_strict: bool, warnings: Collection[Diagnostic]) -> int:
    """The exit status, given `--strict`."""
    if not (is_strict and warnings):
        return status
    show_diagnostics("error", [Diagnostic(f"{counted(len(warnings), 'warning')}, and --strict was given")])
    return 2
