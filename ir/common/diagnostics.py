"""Places in the input, messages about them, and the exceptions that carry the messages."""

from collections.abc import Iterable
from typing import NamedTuple

from popac.ir.common.address_space import is_lack_of_memory


class Place(NamedTuple):
    """A span in one line of input. Lines and columns count from 1; `text` is the whole line."""

    file: str
    line: int
    column: int
    length: int
    text: str


class Diagnostic(NamedTuple):
    """An error or a warning. `notes` are further lines, such as an execution that reaches a fault."""

    message: str
    place: Place | None = None
    hint: str | None = None
    notes: tuple[str, ...] = ()

    def __str__(self) -> str:
        if self.place is None:
            return self.message
        return f"{self.place.file}:{self.place.line}:{self.place.column}: {self.message}"


class PopacError(Exception):
    """The base of every error that popac raises. It holds one or more diagnostics."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))


class InputError(PopacError):
    """The input or an option is wrong, or the program can reach a fault."""


class UnexplainedFault(InputError):
    """A fault in a model that skips positions, and so cannot show an execution that leads there."""


class LimitError(PopacError):
    """A limit on size, states, memory or time was reached."""


class TooLarge(LimitError):
    """The model, or what is made of it, has outgrown the limit on states or on memory."""


class Defect(Exception):
    """A verifier's complaint. `subject` names the offending part of the IR, so that a reader can find its line."""

    def __init__(self, subject: object, message: str, hint: str | None = None) -> None:
        super().__init__(message)
        self.subject = subject
        self.message = message
        self.hint = hint


class Miscompiled(Exception):
    """A pass or fast code has changed the program's meaning. Nothing that the query has found can be trusted."""

    def __init__(self, diagnostic: Diagnostic) -> None:
        super().__init__(diagnostic)
        self.diagnostic = diagnostic


def failed_audit(place: Place) -> Miscompiled:
    """The error for fast code that has given another result than the closures."""
    message = "internal error: the optimised code from here on differs from the plain code, so there is no answer"
    return Miscompiled(Diagnostic(message, place, "-O1 does not use that code; please report this with the input"))


def failed_pass(name: str, difference: str, place: Place | None = None) -> Miscompiled:
    message = f"internal error: the pass `{name}` has changed the program's meaning, so there is no answer"
    return Miscompiled(Diagnostic(message, place, "please report this with the input", (difference,)))


def input_error(message: str, place: Place | None = None, hint: str | None = None) -> InputError:
    return InputError(Diagnostic(message, place, hint))


def limit_error(message: str, place: Place | None = None, hint: str | None = None) -> LimitError:
    return LimitError(Diagnostic(message, place, hint))


def internal_error(error: BaseException) -> LimitError:
    if is_lack_of_memory(error):
        return limit_error("out of memory")
    return limit_error(f"internal error: {error!r}", hint="this is a bug in popac; please report it with the input")


def did_you_mean(word: str, known: Iterable[str]) -> str | None:
    """A hint that names the known word closest to `word`, if one is close."""
    import difflib

    by_lower = {name.lower(): name for name in known if name != word}
    close = difflib.get_close_matches(word.lower(), by_lower, n=1)
    return f"did you mean `{by_lower[close[0]]}`?" if close else None


def counted(count: int, noun: str) -> str:
    """`1 state`, or `2,000 states`."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(words: Iterable[str], conjunction: str = "and", most: int = 12) -> str:
    """`a, b and c`, cut short after `most` words."""
    shown = list(words)
    if len(shown) > most:
        shown[most:] = [f"{len(shown) - most:,} more"]
    if len(shown) <= 1:
        return "".join(shown)
    return f"{', '.join(shown[:-1])} {conjunction} {shown[-1]}"


def listed_names(names: Iterable[str]) -> str:
    return listed(f"`{name}`" for name in names)


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 3] + "..."


def in_source_order(diagnostics: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    """The diagnostics by their places, each once. Diagnostics without a place come first."""

    def position(diagnostic: Diagnostic) -> tuple[str, int, int]:
        place = diagnostic.place
        return (place.file, place.line, place.column) if place else ("", 0, 0)

    return tuple(sorted(dict.fromkeys(diagnostics), key=position))
