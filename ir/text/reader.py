"""Reads the lines that all text formats are made of, and words the errors in them."""

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction

from popac.ir.common.decimals import parse_number
from popac.ir.common.diagnostics import Defect, InputError, Place, did_you_mean, input_error, listed
from popac.ir.common.limits import TICK, Monitor
from popac.ir.common.source import Source
from popac.ir.formula import QUERY_KINDS, Query
from popac.ir.popa import ONE
from popac.ir.text.lines import VERSIONS, is_plain, word

_WORD = re.compile(r'"(?:[^"\\]|\\.)*+"|#.*|[^\s"#]+|"')

# Takes the words of one line.
Handler = Callable[[list[str]], None]


class Reader:
    """Hands each line, as words, to the handler that its first word names. `line` is the one at hand, for errors."""

    def __init__(self, source: Source, kind: str, monitor: Monitor) -> None:
        self.source = source
        self.kind = kind
        self.monitor = monitor
        self.line = 1
        self.line_of: dict[object, int] = {}  # where each subject of a Defect was written
        self.query = Query()
        # The numbers of the lines that are set aside, since splitting a line twice costs less than keeping its words.
        self.set_aside: dict[str, list[int]] = {}
        self._numbers: dict[str, Fraction] = {}
        self._texts = ["", *source.text.split("\n")]

    # Lines

    def postpone(self, *kinds: str) -> None:
        """Has `read` set these kinds of line aside for `each`, since they may name what a later line declares."""
        self.set_aside |= {kind: [] for kind in kinds}

    def each(self, kind: str) -> Iterator[list[str]]:
        """The words of each line of one kind that was set aside."""
        for count, line in enumerate(self.set_aside[kind]):
            self.line = line
            if not count & TICK:
                self.monitor.tick(line, "lines")
            yield self.words(line)

    def read(self, handlers: Mapping[str, Handler], equation: Handler | None = None) -> None:
        """Goes through the whole file. A line whose second word starts with `=` goes to `equation`, if there is one."""
        handlers = {"query": self._query_line, "formula": self._formula_line, "given": self._given_line, **handlers}
        is_open = has_ended = False
        set_aside = self.set_aside
        for line, text in enumerate(self._texts):
            if not line & TICK:
                self.monitor.tick(line, "lines")
            # Most lines of a large file are set aside, and a line's first word tells whether it is.
            start = text.split(None, 1)
            if is_open and start and start[0] in set_aside and not equation:
                set_aside[start[0]].append(line)
                continue
            self.line = line
            words = self.words(line)
            if not words:
                continue
            if has_ended:
                raise self.error("there is more after `end`")
            if not is_open:
                self._version_line(words)
                is_open = True
            elif equation and _is_equation(words):
                equation(words)
            elif words[0] in set_aside:
                set_aside[words[0]].append(line)
            elif words[0] in handlers:
                handlers[words[0]](words)
            elif words == ["end"]:
                is_open, has_ended = False, True
                self.line_of["end"] = line
            else:
                known = [*set_aside, *handlers]
                hint = did_you_mean(words[0], known) or f"lines start with {listed(known, 'or')}"
                raise self.error(f"unknown line `{words[0][:40]}`", words[0], hint)
        if not has_ended:
            self.line = self.source.text.rstrip().count("\n") + 1
            raise self.error("the file is truncated", hint="its last line must be `end`")

    def words(self, line: int) -> list[str]:
        text = self._texts[line]
        if '"' not in text and "#" not in text:
            return text.split()
        words = [match for match in _WORD.findall(text) if not match.startswith("#")]
        if '"' in words:
            raise self.error("this string is never closed")
        return words

    def once(self, subject: object, what: str) -> None:
        """Records the line of something that may be written only once."""
        first = self.line_of.setdefault(subject, self.line)
        if first != self.line:
            raise self.error(f"{what} is given twice", hint=f"the first is on line {first}")

    def require(self, form: str) -> None:
        """Checks that a line of this form was recorded, under its first word."""
        if form.split()[0] not in self.line_of:
            self.line = self.line_of["end"]
            raise self.error(f"the line `{form}` is missing")

    # Errors

    def place(self, near: str | None = None) -> Place:
        """The place of the word `near` in the line at hand, or else of that whole line."""
        place = self.source.place(self.line)
        if near and (match := re.search(rf"(?<![\w$]){re.escape(near[:200])}(?![\w$])", place.text)):
            return place._replace(column=match.start() + 1, length=len(match[0]))
        return place

    def error(self, message: str, near: str | None = None, hint: str | None = None) -> InputError:
        return input_error(message, self.place(near), hint)

    def malformed(self, form: str) -> InputError:
        return self.error(f"expected `{form}`")

    @contextmanager
    def verifying(self) -> Iterator[None]:
        """Turns a verifier's complaint into an error at its line."""
        try:
            yield
        except Defect as defect:
            raise self.located(defect) from None

    def located(self, defect: Defect) -> InputError:
        self.line = self.line_of.get(defect.subject) or self.line_of["end"]
        return self.error(defect.message, hint=defect.hint)

    # Words

    def lookup(self, name: str, known: Mapping[str, int], what: str) -> int:
        if name not in known:
            hint = did_you_mean(name, known) if len(known) < 10_000 else None
            raise self.error(f"unknown {what} `{name}`", name, hint)
        return known[name]

    def name(self, text: str) -> str:
        if not is_plain(text):
            raise self.error(f"{word(text[:40])} cannot be a name", text, "a name is one word, without quotes")
        return text

    def text(self, written: str) -> str:
        """The text of a word: a plain word as it is, or what a quoted word spells."""
        if not written.startswith('"'):
            return written
        try:
            spelled: str = json.loads(written, strict=False)
            spelled.encode()  # This refuses half a surrogate pair.
        except ValueError:
            raise self.error("this string has a bad escape", written, "strings are written as in JSON") from None
        return spelled

    def number(self, text: str) -> Fraction:
        if text not in self._numbers:
            value = parse_number(text)
            if value is None:
                raise self.error(f"expected a number, found `{text[:40]}`", text, "write 2, 1/3 or 0.25, with no sign")
            self._numbers[text] = ONE if value == 1 else value
        return self._numbers[text]

    def sentence(self, words: list[str]) -> str:
        """What follows the first word of a line."""
        return " ".join(map(self.text, words[1:]))

    def count(self, words: list[str]) -> int:
        """The positive number of a line that may stand once."""
        if len(words) != 2 or not re.fullmatch("[1-9][0-9]{0,17}", words[1]):
            raise self.malformed(f"{words[0]} NUMBER")
        self.once(words[0], f"`{words[0]}`")
        return int(words[1])

    def one_of(self, words: list[str], choices: Sequence[str]) -> str:
        """The choice of a line that may stand once."""
        if len(words) != 2 or words[1] not in choices:
            raise self.malformed(f"{words[0]} {'|'.join(choices)}")
        self.once(words[0], f"`{words[0]}`")
        return words[1]

    # The lines that every format has

    def _version_line(self, words: list[str]) -> None:
        if len(words) != 3 or words[:2] != ["popac", self.kind] or not re.fullmatch("[1-9][0-9]{0,8}", words[2]):
            raise self.malformed(f"popac {self.kind} 1")
        version, latest = words[2], VERSIONS[self.kind]
        if int(version) > latest:
            message = f"this file has version {version} of the {self.kind} format; this popac reads up to {latest}"
            raise self.error(message, version, "upgrade popac")

    def _query_line(self, words: list[str]) -> None:
        self.query = self.query._replace(kind=self.one_of(words, QUERY_KINDS))

    def _formula_line(self, words: list[str]) -> None:
        self.query = self.query._replace(formula=self._formula_text(words, "the formula"))

    def _given_line(self, words: list[str]) -> None:
        self.query = self.query._replace(given=self._formula_text(words, "the condition"))

    def _formula_text(self, words: list[str], what: str) -> str | None:
        if len(words) != 2:
            raise self.malformed(f'{words[0]} "TEXT"')
        self.once(words[0], what)
        return self.text(words[1]) or None


def split_note(words: list[str]) -> tuple[list[str], list[str]]:
    """The words before an `@`, and those after it."""
    if "@" not in words:
        return words, []
    mark = words.index("@")
    return words[:mark], words[mark + 1 :]


def _is_equation(words: list[str]) -> bool:
    return "=" in words[0] or (len(words) > 1 and words[1].startswith("="))
