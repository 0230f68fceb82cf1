"""Lexing, with included files spliced in."""

import os
import re
from collections.abc import Callable, Iterator

from popac.grammar.MiniProbParser import MiniProbParser
from popac.ir.common.diagnostics import Place, input_error, limit_error
from popac.ir.common.limits import MAX_INCLUDES, MAX_NESTING, MAX_SOURCE_BYTES
from popac.ir.common.source import Source

# Gives the file at a path, which was asked for at a place.
Loader = Callable[[str, Place | None], Source]

EOF = -1

_DEPTH_CHANGE = dict.fromkeys("([{", 1) | dict.fromkeys(")]}", -1)
_LETTER = "a-zA-Z_\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u024f\u0370-\u04ff"
# The lexer rules of the grammar. Of two rules that can start alike, the rule with the longer match comes first.
_RULES = {
    "SPACE": r"[ \t\n\f\v\u2000-\u200b\u2028\u2029\u202f\u3000]+|(?://|#)[^\n]*|/\*(?s:.*?)\*/",
    "literal": "[(){};,:]",
    "INCLUDE": r'include[ \t]*=[ \t]*"[^"\n]*"[ \t]*;',
    "ID": f"[{_LETTER}](?:[{_LETTER}0-9.]+|::)*",
    "DECIMAL": r"[0-9]+(?:(?:\.[0-9]+)?[eE][-+]?[0-9]+|\.[0-9]+)",
    "INTEGER": r"[0-9]+(?:[us][0-9]+)?",
    "STRING": r'"[^"\n]*"',
    "OPEN_COMMENT": r"/\*",
    "CONNECTIVE": "<?-->|[⟹⇒→⟺⇔↔]",
    "COMPARISON": "[=!]=|[<>]=?|[≤≥≠]",
    "UPDATE": "[-+*/%]=",
    "AND": "&&|∧",
    "OR": r"\|\||∨",
    "NOT": "[!¬]",
    "PREFIX_SIGN": "[~□◻◇◊⋄○◯]",
    "PRODUCT": r"\*\*|[*/%]",
    "MINUS": "[-−]",
    "STRAY": "(?s:.)",
}
_TOKEN = re.compile(" *+(?:{})".format("|".join(f"({pattern})" for pattern in _RULES.values())))
_SPACE_GROUP = 1
_TYPE_OF_GROUP = [0, *(getattr(MiniProbParser, name, 0) for name in _RULES)]
_TYPE_OF_TEXT = {name[1:-1]: kind for kind, name in enumerate(MiniProbParser.literalNames) if name[0] == "'"}
_TYPE_OF_TEXT |= dict.fromkeys(("true", "false", "⊤", "⊥"), MiniProbParser.BOOLEAN)


class Token:
    """What ANTLR's parser reads. `column` counts from 0, and `lines` are the lines of the token's `file`."""

    __slots__ = ("column", "file", "line", "lines", "text", "tokenIndex", "type")

    def __init__(self, kind: int, text: str, file: str, lines: list[str], line: int, column: int) -> None:
        self.type = kind
        self.text = text
        self.file = file
        self.lines = lines
        self.line = line
        self.column = column
        self.tokenIndex = 0

    def touches(self, after: "Token") -> bool:
        """Whether another token follows this one without a gap."""
        return (self.file, self.line, self.column + len(self.text)) == (after.file, after.line, after.column)


def place_of(first: Token, last: Token | None = None) -> Place:
    """The place of one token, or of the tokens from `first` to `last` as far as they share a line."""
    text = first.lines[first.line - 1]
    last = last or first
    is_one_line = last.line == first.line and last.lines is first.lines
    end = last.column + len(last.text) if is_one_line else len(text.rstrip())
    return Place(first.file, first.line, first.column + 1, end - first.column or 1, text)


def scan(source: Source) -> Iterator[Token]:
    """The tokens of one file, and then its end."""
    name, lines = source.name, source.text.split("\n")
    line, line_start = 1, 0
    for match in _TOKEN.finditer(source.text):
        group = match.lastindex or 0
        text = match[group]
        if group != _SPACE_GROUP:
            kind = _TYPE_OF_TEXT.get(text) or _TYPE_OF_GROUP[group]
            yield Token(kind, text, name, lines, line, match.start(group) - line_start)
        elif "\n" in text:
            line += text.count("\n")
            line_start = match.start(group) + text.rindex("\n") + 1
    yield Token(EOF, "", name, lines, line, len(lines[-1]))


def included_path(source: Source, directive: str) -> str:
    # A bare `-` would mean standard input.
    return os.path.join(os.path.dirname(source.name) or ".", directive.split('"')[1].replace("\\", "/"))


def included_paths(source: Source) -> list[str]:
    """Every path that `source` may include, found without lexing; some may lie in comments."""
    return [included_path(source, match[0]) for match in re.finditer(r'include\s*=\s*"[^"\n]*"', source.text)]


def tokenize(source: Source, load: Loader | None = None) -> list[Token]:
    """All tokens up to the end-of-file token. Without `load`, an include is left for the parser to refuse."""
    tokens: list[Token] = []
    size = includes = depth = 0

    def expand(current: Source, open_files: tuple[str, ...]) -> None:
        nonlocal size, includes, depth
        size += len(current.text)
        if size > MAX_SOURCE_BYTES:
            raise limit_error(f"{source.name} is larger than {MAX_SOURCE_BYTES >> 20} MiB, the limit for a program")
        for token in scan(current):
            if token.type == MiniProbParser.INCLUDE and load:
                path = included_path(current, token.text)
                if os.path.realpath(path.replace("\0", "")) in open_files:
                    raise input_error(f"circular include: {path} includes itself", place_of(token))
                includes += 1
                if includes > MAX_INCLUDES:
                    raise limit_error(f"more than {MAX_INCLUDES} includes", place_of(token))
                expand(load(path, place_of(token)), (*open_files, os.path.realpath(path)))
                tokens.pop()  # the end of that file
                continue
            tokens.append(token)
            # The parser recurses on brackets, so their depth is checked before it runs.
            depth += _DEPTH_CHANGE.get(token.text, 0)
            if depth > MAX_NESTING:
                raise limit_error(f"brackets and blocks nest more than {MAX_NESTING} deep", place_of(token))
            if token.type == MiniProbParser.OPEN_COMMENT:
                raise input_error("this comment is never closed", place_of(token), "end it with `*/`")

    expand(source, (os.path.realpath(source.name),))
    return tokens
