"""A stage as a list of entries: each name with its lines of text, its source line and its solved value."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple, TypeAlias

from popac.ir.cfg import Cfg
from popac.ir.common.diagnostics import Place
from popac.ir.common.intervals import Bounds

# A file and a number.
SourceLine: TypeAlias = tuple[str, int]

_DEFINITIONS = {
    "cfg": re.compile(r"  (p\d+):"),
    "popa": re.compile(r"state (\S+)"),
    "chain": re.compile(r"state (\S+)"),
    "opba": re.compile(r"(?:bit|chain|gate) (\S+)"),
    "graph": re.compile(r"node (\S+)"),
    "product": re.compile(r"item (\S+)"),
}
_ORIGIN_IN_A_NOTE = re.compile(r" in (\S+):(\d+)\b")


class ListingEntry(NamedTuple):
    rows: list[str]
    name: str | None = None  # the name that the entry defines
    line: SourceLine | None = None
    value: Bounds | None = None


class Listing(NamedTuple):
    stage: str
    entries: list[ListingEntry]
    problem: str | None = None  # why the listing has no entries
    left_out: int = 0  # the entries that were not even made


def line_of(place: Place | None) -> SourceLine | None:
    return (place.file, place.line) if place else None


def note_reader(cfg: Cfg | None) -> Callable[[str], SourceLine | None]:
    """The function from a note, whose origin names a function and a line, to that source line."""
    files = {(node.function, node.place.line): node.place.file for node in cfg.nodes} if cfg else {}

    def line_in(note: str) -> SourceLine | None:
        origin = _ORIGIN_IN_A_NOTE.search(note)
        file = origin and files.get((origin[1], int(origin[2])))
        return (file, int(origin[2])) if origin and file else None

    return line_in


def entries_of(
    stage: str, lines: Iterator[str], line_at: Callable[[int], SourceLine | None], values: Mapping[int, Bounds]
) -> list[ListingEntry]:
    """The entries of a printed stage.

    Every printer defines its names in numerical order, each with some indented rows.
    """
    entries: list[ListingEntry] = []
    defined = 0
    for text in list(lines)[1:-1]:
        if match := _DEFINITIONS[stage].match(text):
            entries.append(ListingEntry([text], match[1], line_at(defined), values.get(defined)))
            defined += 1
        elif text.startswith(" ") and entries:
            entries[-1].rows.append(text)
        else:
            entries.append(ListingEntry([text]))
    return entries
