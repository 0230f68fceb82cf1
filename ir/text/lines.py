"""What all text formats share: a version line, words and quoted strings, `#` comments, and a last line `end`."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction

from popac.ir.common.diagnostics import Defect, InputError, Place, did_you_mean, input_error, listed
from popac.ir.common.limits import MAX_DIGITS, TICK, Monitor
from popac.ir.common.source import Source
from popac.ir.formula import QUERY_KINDS, Query
from popac.ir.popa import ONE

# The latest version of each format that is read back. A file is written in the oldest version that can hold it.
VERSIONS = {"popa": 2, "opba": 2, "product": 2, "eqs": 2, "certificate": 2}

_WORD = re.compile(r'"(?:[^"\\]|\\.)*+"|#.*|[^\s"#]+|"')
_PLAIN = re.compile(r'[^\s"#]+')
_NUMBER = re.compile(r"([0-9]+)(?:/([0-9]+))?|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,5})?")
_RESERVED = ("->", "@", "*", "=")

Handler = Callable[[list[str]], None]


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=not text.isprintable())


def is_plain(text: str) -> bool:
    """Whether text can stand as one word without quotes."""
    return bool(_PLAIN.fullmatch(text)) and text.isprintable() and text not in _RESERVED


def word(text: str) -> str:
    return text if is_plain(text) else quoted(text)


def parse_number(text: str) -> Fraction | None:
    """A non-negative integer, fraction or decimal, exactly."""
    match = _NUMBER.fullmatch(text) if len(text) <= MAX_DIGITS else None
    if match is None or (match[2] and not match[2].strip("0")):
        return None
    value = Fraction(int(match[1]), int(match[2] or 1)) if match[1] else Fraction(text)
    return ONE if value == 1 else value


def framed(kind: str, lines: Iterable[str], version: int = 1) -> Iterator[str]:
    yield f"popac {kind} {version}"
    yield from lines
    yield "end"


def text_of(lines: Iterable[str]) -> str:
    return "".join([f"{line}\n" for line in lines])


def query_lines(query: Query) -> list[str]:
    texts = {"formula": query.formula, "given": query.given}
    return [f"query {query.kind}"] * bool(query.kind) + [f"{key} {quoted(own)}" for key, own in texts.items() if own]


def trusted_lines(trusted: Iterable[str]) -> list[str]:
    return [f"trusted {quoted(assumption)}" for assumption in trusted]


class Reader:
    """Hands each line, as words, to the handler that its first word names."""

    def __init__(self, source: Source, kind: str, monitor: Monitor) -> None:
        self.source, self.kind, self.monitor = source, kind, monitor
        self.line = 1
        self.lines: dict[object, int] = {}  # where each subject of a Defect was written
        self.query = Query()
        self._numbers: dict[str, Fraction] = {}
        self._texts = ["", *source.text.split("\n")]
        # Line numbers, since splitting a line twice costs less than keeping its words.
        self.gathered: dict[str, list[int]] = {}

    def gather(self, *kinds: str) -> Callable[[str], Iterator[list[str]]]:
        """Has `read` set these kinds of line aside, since they may name what a later line declares.

        The result goes through the lines of one kind, and keeps `line` up to date for errors.
        """
        self.gathered |= {kind: [] for kind in kinds}

        def each(kind: str) -> Iterator[list[str]]:
            for count, line in enumerate(self.gathered[kind]):
                self.line = line
                if not count & TICK:
                    self.monitor.tick(line, "lines")
                yield self.words(line)

        return each

    def read(self, handlers: Mapping[str, Handler], equation: Handler | None = None) -> None:
        """A line whose second word starts with `=` goes to `equation`, if there is one."""
        handlers = {"query": self._query, "formula": self._formula, "given": self._formula, **handlers}
        is_open = has_ended = False
        gathered = self.gathered
        for line, raw in enumerate(self._texts):
            if not line & TICK:
                self.monitor.tick(line, "lines")
            start = raw.split(None, 1)
            if is_open and start and start[0] in gathered and not equation:
                gathered[start[0]].append(line)
                continue
            self.line = line
            words = self.words(line)
            if not words:
                continue
            if not is_open:
                if has_ended:
                    raise self.error("there is more after `end`")
                self._version(words)
                is_open = True
            elif equation and ("=" in words[0] or (len(words) > 1 and words[1][0] == "=")):
                equation(words)
            elif words[0] in gathered:
                gathered[words[0]].append(line)
            elif handler := handlers.get(words[0]):
                handler(words)
            elif words == ["end"]:
                is_open, has_ended = False, True
                self.lines["end"] = self.line
            else:
                known = [*gathered, *handlers]
                hint = did_you_mean(words[0], known) or f"lines start with {listed(known, 'or')}"
                raise self.error(f"unknown line `{words[0][:40]}`", words[0], hint)
        if not has_ended:
            self.line = self.source.text.rstrip().count("\n") + 1
            raise self.error("the file is truncated", hint="its last line must be `end`")

    def place(self, near: str | None = None) -> Place:
        place = self.source.place(self.line)
        match = near and re.search(rf"(?<![\w$]){re.escape(near[:200])}(?![\w$])", place.text)
        return place._replace(column=match.start() + 1, length=len(match[0])) if match else place

    def error(self, message: str, near: str | None = None, hint: str | None = None) -> InputError:
        return input_error(message, self.place(near), hint)

    def malformed(self, form: str) -> InputError:
        return self.error(f"expected `{form}`")

    def note(self, subject: object, what: str) -> None:
        """Records the line of something that may be written only once."""
        if self.lines.setdefault(subject, self.line) != self.line:
            raise self.error(f"{what} is given twice", hint=f"the first is on line {self.lines[subject]}")

    def require(self, *forms: str) -> None:
        """Checks that the lines of these forms were noted, each under its first word."""
        for form in forms:
            if form.split()[0] not in self.lines:
                self.line = self.lines["end"]
                raise self.error(f"the line `{form}` is missing")

    @contextmanager
    def verifying(self) -> Iterator[None]:
        try:
            yield
        except Defect as defect:
            raise self.located(defect) from None

    def located(self, defect: Defect) -> InputError:
        self.line = self.lines.get(defect.subject) or self.lines["end"]
        return self.error(defect.message, hint=defect.hint)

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
        """A plain word as it is, or what a quoted one spells."""
        if written[0] != '"':
            return written
        try:
            spelled: str = json.loads(written, strict=False)
            spelled.encode()
        except ValueError:
            raise self.error("this string has a bad escape", written, "strings are written as in JSON") from None
        return spelled

    def count(self, words: list[str]) -> int:
        if len(words) != 2 or not re.fullmatch("[1-9][0-9]{0,17}", words[1]):
            raise self.malformed(f"{words[0]} NUMBER")
        self.note(words[0], f"`{words[0]}`")
        return int(words[1])

    def sentence(self, words: list[str]) -> str:
        """What follows the first word of a line."""
        return " ".join(map(self.text, words[1:]))

    def number(self, text: str) -> Fraction:
        if text not in self._numbers:
            value = parse_number(text)
            if value is None:
                raise self.error(f"expected a number, found `{text[:40]}`", text, "write 2, 1/3 or 0.25, with no sign")
            self._numbers[text] = value
        return self._numbers[text]

    def one_of(self, words: list[str], choices: Sequence[str]) -> str:
        if len(words) != 2 or words[1] not in choices:
            raise self.malformed(f"{words[0]} {'|'.join(choices)}")
        self.note(words[0], f"`{words[0]}`")
        return words[1]

    def words(self, line: int) -> list[str]:
        raw = self._texts[line]
        if '"' not in raw and "#" not in raw:
            return raw.split()
        words = [found for found in _WORD.findall(raw) if found[0] != "#"]
        if '"' in words:
            raise self.error("this string is never closed")
        return words

    def _version(self, words: list[str]) -> None:
        if len(words) != 3 or words[:2] != ["popac", self.kind] or not re.fullmatch("[1-9][0-9]{0,8}", words[2]):
            raise self.malformed(f"popac {self.kind} 1")
        if int(words[2]) > (latest := VERSIONS[self.kind]):
            message = f"this file has version {words[2]} of the {self.kind} format; this popac reads up to {latest}"
            raise self.error(message, words[2], "upgrade popac")

    def _query(self, words: list[str]) -> None:
        self.query = self.query._replace(kind=self.one_of(words, QUERY_KINDS))

    def _formula(self, words: list[str]) -> None:
        if len(words) != 2:
            raise self.malformed(f'{words[0]} "TEXT"')
        self.note(words[0], "the formula" if words[0] == "formula" else "the condition")
        self.query = self.query._replace(**{words[0]: self.text(words[1]) or None})


def split_note(words: list[str]) -> tuple[list[str], list[str]]:
    """The words before an `@`, and those after it."""
    if "@" not in words:
        return words, []
    at = words.index("@")
    return words[:at], words[at + 1 :]
