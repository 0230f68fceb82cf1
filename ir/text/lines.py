"""What all text formats share: a version line, words and quoted strings, `#` comments, and a last line `end`."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence

from popac.ir.formula import Query

# The latest version of each format that is read back. A file is written in the oldest version that can hold it.
VERSIONS = {"popa": 3, "opba": 2, "product": 3, "eqs": 3, "certificate": 3}

_PLAIN = re.compile(r'[^\s"#]+')
_RESERVED = ("->", "@", "*", "=")


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=not text.isprintable())


def is_plain(text: str) -> bool:
    """Whether text can stand as one word without quotes."""
    return bool(_PLAIN.fullmatch(text)) and text.isprintable() and text not in _RESERVED


def word(text: str) -> str:
    return text if is_plain(text) else quoted(text)


def noted(line: str, note: str) -> str:
    """The line with its note, if there is a note. The note is quoted if its words would not read back as they are."""
    if not note:
        return line
    is_safe = note.isprintable() and '"' not in note and "#" not in note and note == " ".join(note.split())
    return f"{line} @ {note if is_safe else quoted(note)}"


def framed(kind: str, lines: Iterable[str], version: int = 1) -> Iterator[str]:
    """The lines of a file, between its version line and `end`."""
    yield f"popac {kind} {version}"
    yield from lines
    yield "end"


def text_of(lines: Iterable[str]) -> str:
    return "".join([f"{line}\n" for line in lines])


def query_lines(query: Query) -> Iterator[str]:
    if query.kind:
        yield f"query {query.kind}"
    if query.formula:
        yield f"formula {quoted(query.formula)}"
    if query.given:
        yield f"given {quoted(query.given)}"


def missing_run_lines(undecided: Sequence[str], truncated: int) -> Iterator[str]:
    if undecided:
        yield " ".join(["undecided", *map(word, undecided)])
    if truncated:
        yield f"cutoff {truncated}"


def trusted_lines(trusted: Iterable[str]) -> list[str]:
    return [f"trusted {quoted(assumption)}" for assumption in trusted]
