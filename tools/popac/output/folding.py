"""Folds long lines between words, where a terminal would break them anywhere."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import TextIO

# With less room than this, folding reads worse than a broken word.
_LEAST_ROOM = 24


def folded(text: str, margin: int, stream: TextIO) -> list[str]:
    """The lines of a text that starts at a margin."""
    columns = _columns(stream)
    if columns is None or columns - margin < _LEAST_ROOM or margin + len(text) <= columns:
        return [text]
    return _filled(text.split(" "), " ", columns - margin, columns - margin)


def folded_trace(lines: Sequence[str], margin: int, stream: TextIO) -> list[list[str]]:
    """Each line of an execution as one or more lines.

    If some line is too long, all lines lose the padding that aligns them.
    """
    columns = _columns(stream)
    if columns is None or all(margin + len(line) <= columns for line in lines):
        return [[line] for line in lines]
    return [_folded_step(line, columns - margin) for line in lines]


def _folded_step(line: str, room: int) -> list[str]:
    gutter = re.match(r"(?:[ 0-9]*\|)? *", line)
    assert gutter
    lead = gutter[0]
    further_lead = re.sub("[0-9]", " ", lead) + "    "
    further_room = max(room - len(further_lead), _LEAST_ROOM)
    # The code, the draw and the variables are each kept whole if they fit.
    phrases = re.split("  +", line[len(lead) :])
    pieces = [piece for phrase in phrases for piece in _filled(phrase.split(" "), " ", further_room, further_room)]
    first, *further = _filled(pieces, "  ", room - len(lead), further_room)
    return [lead + first, *(further_lead + part for part in further)]


def _filled(words: Sequence[str], space: str, first_room: int, further_room: int) -> list[str]:
    lines = [words[0]]
    for word in words[1:]:
        room = first_room if len(lines) == 1 else further_room
        if len(lines[-1]) + len(space) + len(word) <= room:
            lines[-1] += space + word
        else:
            lines.append(word)
    return lines


def _columns(stream: TextIO) -> int | None:
    """The width of a terminal. A line in a file or a pipe is never folded, so that it can be searched."""
    if not stream.isatty():
        return None
    with suppress(OSError, ValueError):
        if columns := os.get_terminal_size(stream.fileno()).columns:
            return columns
    with suppress(KeyError, ValueError):
        return max(0, int(os.environ["COLUMNS"])) or None
    return None
