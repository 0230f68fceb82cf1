"""The words and numbers that every readable form of a result shares."""

from collections.abc import Mapping
from fractions import Fraction

from popac.ir.common.decimals import exactly, proved_digits
from popac.ir.common.diagnostics import Diagnostic, listed
from popac.ir.common.intervals import Bounds, is_fraction
from popac.ir.common.settings import Value, value_text
from popac.options import Options
from popac.results import CheckResult, Report

# Pieces of text, each with its style.
TRUTH = {True: ("yes", "bold green"), False: ("no", "bold red"), None: ("undecided", "bold yellow")}


def number_text(bounds: Bounds, eps: Fraction, options: Options) -> str:
    if options.exact and is_fraction(bounds):
        return f"{bounds.lower}"
    return proved_digits(bounds, eps)


def settings_of(constants: Mapping[str, Value]) -> list[str]:
    return [f"{name}={value_text(value)}" for name, value in constants.items()]


def with_owner(diagnostic: Diagnostic, file: str, constants: Mapping[str, Value]) -> Diagnostic:
    """A message with the name of its query, which is needed when there are several queries."""
    names = settings_of(constants)
    names_file = file in diagnostic.message or (diagnostic.place is not None and diagnostic.place.file == file)
    if not names_file:
        names.insert(0, file)
    if not names:
        return diagnostic
    return diagnostic._replace(message=f"{', '.join(names)}: {diagnostic.message}")


def question_text(result: CheckResult) -> str:
    if result.given:
        return f"{result.formula}, given {result.given}"
    if result.formula:
        return result.formula
    if result.values and result.query != "termination":
        return "least solution"
    return result.query or ""


def threshold_text(options: Options) -> str:
    thresholds = {"at least": options.at_least, "at most": options.at_most}
    return " and ".join(f"{words} {exactly(value)}" for words, value in thresholds.items() if value is not None)


def wrapped_lines(result: Report) -> str:
    lines = list(dict.fromkeys(f"{place.line}" for place in result.wrapped))
    return f"on line {lines[0]}" if len(lines) == 1 else f"on lines {listed(lines, most=4)}"
