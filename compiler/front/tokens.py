"""Lexing, with included files spliced in."""

import os
import re
from collections.abc import Callable, Iterator
from typing import Any

from antlr4 import InputStream, Token

from popac.grammar.MiniProbLexer import MiniProbLexer
from popac.ir.diagnostics import Place, input_error, limit_error
from popac.ir.limits import MAX_INCLUDES, MAX_NESTING, MAX_SOURCE_BYTES
from popac.ir.source import Source

# Gives the file at a path, which was asked for at a place.
Loader = Callable[[str, Place | None], Source]

_BRACKETS = dict.fromkeys("([{", 1) | dict.fromkeys(")]}", -1)


class _Text(InputStream):  # type: ignore[misc]
    """Tokens point to their stream, so this is how each knows its file and its line."""

    def __init__(self, source: Source) -> None:
        super().__init__(source.text)
        self.name, self.lines = source.name, source.text.split("\n")


def place_of(first: Any, last: Any = None) -> Place:
    """The place of one token, or of those from `first` to `last` as far as they share a line."""
    stream = first.getInputStream()
    text = stream.lines[first.line - 1]
    if last is None:
        last = first
    on_one_line = last.line == first.line and last.getInputStream() is stream
    length = last.stop - first.start + 1 if on_one_line else len(text.rstrip()) - first.column
    return Place(stream.name, first.line, first.column + 1, max(1, length), text)


def included_path(source: Source, directive: str) -> str:
    # A bare `-` would mean standard input.
    return os.path.join(os.path.dirname(source.name) or ".", directive.split('"')[1].replace("\\", "/"))


def included_paths(source: Source) -> list[str]:
    """Every path that `source` may include, found without lexing; some may lie in comments."""
    return [included_path(source, match[0]) for match in re.finditer(r'include\s*=\s*"[^"\n]*"', source.text)]


def tokenize(source: Source, load: Loader | None = None) -> list[Any]:
    """All tokens up to the end-of-file token. Without `load`, an include is left for the parser to refuse."""
    size = includes = 0

    def expand(current: Source, open_files: tuple[str, ...]) -> Iterator[Any]:
        nonlocal size, includes
        size += len(current.text)
        if size > MAX_SOURCE_BYTES:
            raise limit_error(f"{source.name} is larger than {MAX_SOURCE_BYTES >> 20} MiB, the limit for a program")
        lexer: Any = MiniProbLexer(_Text(current))
        while (token := lexer.nextToken()).type != Token.EOF:
            if token.type != MiniProbLexer.INCLUDE or load is None:
                yield token
                continue
            path = included_path(current, token.text)
            if os.path.realpath(path.replace("\0", "")) in open_files:
                raise input_error(f"circular include: {path} includes itself", place_of(token))
            includes += 1
            if includes > MAX_INCLUDES:
                raise limit_error(f"more than {MAX_INCLUDES} includes", place_of(token))
            included = load(path, place_of(token))
            yield from expand(included, (*open_files, os.path.realpath(path)))
        if current is source:
            yield token

    tokens = []
    depth = 0
    for token in expand(source, (os.path.realpath(source.name),)):
        tokens.append(token)
        # The parser recurses on brackets, so their depth is checked before it runs.
        depth += _BRACKETS.get(token.text, 0)
        if depth > MAX_NESTING:
            raise limit_error(f"brackets and blocks nest more than {MAX_NESTING} deep", place_of(token))
        if token.type == MiniProbLexer.OPEN_COMMENT:
            raise input_error("this comment is never closed", place_of(token), "end it with `*/`")
    return tokens
