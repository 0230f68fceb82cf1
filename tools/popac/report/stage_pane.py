"""The right side of a page: a tab for each stage, in which every name links to its definition."""

import re
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from itertools import zip_longest

from popac.report.amounts import amount_text
from popac.report.listings import Listing, ListingEntry, SourceLine
from popac.report.markup import escaped, tag

_MOST_BYTES = 500_000  # of one stage
_LONGEST_ROW = 400
_MOST_ROWS = 25  # of one entry
_BYTES_OF_AN_ENTRY, _BYTES_OF_A_LINK = 230, 30
_NAME = re.compile(r"([^\W\d][\w.']*)")

# For each stage: its title, what it is, and what its values are.
_ABOUT = {
    "cfg": ("CFG", "The statements and tests after all passes, with the variables that are live before each.", "runs"),
    "chain": ("Chain", "The model of the array engine. A state is a draw, call or return with a valuation.", ""),
    "popa": ("pOPA", "The automaton. A state is a statement with the values of its live variables.", "visits"),
    "opba": ("Automaton", "The formula, as a circuit that reads a run backwards.", ""),
    "graph": ("Graph", "States with the label on top of the stack. A support steps over a whole call.", "pops"),
    "product": ("Product", "An item is a node with truth values and a goal.", "value"),
    "equations": ("Equations", "The answer is their least solution. The answer's equation comes first.", "value"),
}
# The stages whose names a row can use: before the row's note, and inside the note.
_USES = {
    "cfg": (("cfg",), ()),
    "popa": (("popa",), ()),
    "chain": (("chain",), ()),
    "opba": (("opba",), ()),
    "graph": (("graph", "popa"), ()),
    "product": (("product",), ("graph", "opba")),
    "equations": (("equations",), ("product", "graph", "opba")),
}


def stage_pane(listings: Sequence[Listing], line_numbers: Mapping[SourceLine, int]) -> str:
    """The pane. `line_numbers` has the number in the id of each source line that the page shows."""
    names = {entry.name for listing in listings for entry in listing.entries}
    shown = {listing.stage: _part_to_show(listing, names) for listing in listings}
    anchors = {
        stage: {entry.name: f"{stage[:2]}{index}" for index, entry in enumerate(entries) if entry.name}
        for stage, entries in shown.items()
    }
    tabs, panels = [], []
    for stage, entries, problem, left_out in listings:
        title, about, value_title = _ABOUT[stage]
        count = tag("span", kind="count")
        tabs.append(tag("button", [title, count], role="tab", id=f"tab-{stage}", aria_controls=f"stage-{stage}"))
        parts = [tag("h3", title), tag("p", about, kind="about")]
        if problem:
            parts.append(tag("p", f"This stage was not finished: {escaped(problem)}", kind="notice"))
        elif left_out:
            remark = f"This shows {len(shown[stage]):,} of about {len(entries) + left_out:,} entries, from the start."
            parts.append(tag("p", remark, kind="notice"))
        elif len(shown[stage]) < len(entries):
            remark = f"This shows {len(shown[stage]):,} of {len(entries):,} entries, taken from all lines alike."
            parts.append(tag("p", remark, kind="notice"))
        parts.append(tag("div", [tag("span", "line"), tag("span", value_title), tag("span")], kind="entry titles"))
        parts += [_entry(entry, stage, anchors, line_numbers) for entry in shown[stage]]
        parts.append(tag("p", "Nothing here comes from that line.", kind="nothing", hidden=""))
        panels.append(
            tag("section", parts, role="tabpanel", id=f"stage-{stage}", aria_labelledby=f"tab-{stage}", tabindex=0)
        )
    return tag("div", tabs, role="tablist", aria_label="Stages") + "".join(panels)


def _part_to_show(listing: Listing, names: Container[str | None]) -> list[ListingEntry]:
    """As many entries as fit, in their order.

    The source lines take turns, so that choosing any line shows something.
    """
    entries = listing.entries
    by_line: dict[tuple[SourceLine | None, bool], list[int]] = defaultdict(list)
    for index, entry in enumerate(entries):
        by_line[entry.line, entry.name is None].append(index)
    if listing.stage in ("equations", "chain"):
        by_line = {(None, False): list(range(len(entries)))}  # The first entries of each line matter most.
    chosen, bytes_left = [], _MOST_BYTES
    for index in (index for turn in zip_longest(*by_line.values()) for index in turn if index is not None):
        bytes_left -= _BYTES_OF_AN_ENTRY
        for row in _rows(entries[index]):
            bytes_left -= len(escaped(row).encode()) + _BYTES_OF_A_LINK * (
                1 + sum(word in names for word in _NAME.findall(row))
            )
        if bytes_left < 0:
            break
        chosen.append(index)
    return [entries[index] for index in sorted(chosen)]


def _rows(entry: ListingEntry) -> Iterator[str]:
    for row in entry.rows[:_MOST_ROWS]:
        yield row if len(row) <= _LONGEST_ROW else row[:_LONGEST_ROW].rpartition(" ")[0] + " …"
    if len(entry.rows) > _MOST_ROWS:
        yield f"  … and {len(entry.rows) - _MOST_ROWS:,} more"


def _entry(
    entry: ListingEntry, stage: str, anchors: Mapping[str, Mapping[str, str]], line_numbers: Mapping[SourceLine, int]
) -> str:
    number = line_numbers.get(entry.line) if entry.line else None
    way_back = tag("a", f"{entry.line[1]}", href=f"#L{number}") if entry.line and number else ""
    cells = [
        tag("span", way_back),
        tag("span", amount_text(entry.value) if entry.value else ""),
        tag("code", "\n".join(_linked_row(row, stage, anchors) for row in _rows(entry))),
    ]
    return tag("div", cells, kind="entry", id=anchors[stage].get(entry.name or ""), data_line=number)


def _linked_row(row: str, stage: str, anchors: Mapping[str, Mapping[str, str]]) -> str:
    """A row with links.

    Only the names that popac has made get links, since a program may call its own variable `x1` or `s2`.
    """

    def linked(text: str, stages: Sequence[str]) -> str:
        pieces = []
        for piece in _NAME.split(text):
            anchor = next((anchors[other][piece] for other in stages if piece in anchors.get(other, ())), None)
            pieces.append(tag("a", escaped(piece), href=f"#{anchor}") if anchor else escaped(piece))
        return "".join(pieces)

    in_row, in_note = _USES[stage]
    body, at, note = row.partition(" @ ")
    if stage == "cfg":
        match = re.fullmatch(r"  (p\d+)(.*?)( -> p\d+(?: else p\d+)?)? ?", body)
        text = linked(match[1], in_row) + escaped(match[2]) + linked(match[3] or "", in_row) if match else escaped(body)
    else:
        # What follows a state's name, a quote or `atom` is the user's text.
        match = re.match(r'state \S+|.*? atom |[^"]*', body)
        assert match
        text = linked(match[0], in_row) + escaped(body[match.end() :])
    if not at:
        return text
    written_words, separator, origin = note.partition(" in ")
    written_words = linked(written_words, () if body.startswith("answer ") else in_note)
    return f"{text} " + tag("i", ["@ ", written_words, separator, escaped(origin)])
