"""The `.eqs` format, which is also the first half of a certificate. docs/formats.md specifies it."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from popac.ir.common.diagnostics import Place
from popac.ir.common.limits import MAX_DEGREE, Monitor
from popac.ir.common.source import Source
from popac.ir.equations import Answer, Complement, Facts, Ratio, Row, System, Term, verify_system
from popac.ir.popa import ONE, times
from popac.ir.text.lines import Handler, Reader, framed, query_lines, trusted_lines, word

_NAME = re.compile(r"[^\W\d][\w.']*")
_SIGNED_EXPONENT = re.compile(r"(?<![\w.'])([0-9.]+[eE])\+")
_TRUTHS = {"true": True, "false": False}


def write_equations(system: System, facts: Facts) -> Iterator[str]:
    lines = query_lines(facts.query)
    if facts.almost_surely is not None:
        lines.append(f"almost-surely {str(facts.almost_surely).lower()}")
    if facts.expected_time:
        lines.append(f"expected-time {facts.expected_time}")
    if facts.undecided:
        lines.append(" ".join(["undecided", *map(word, facts.undecided)]))
    lines += [f"cutoff {facts.cut_off}"] * bool(facts.cut_off)
    return framed(
        "eqs",
        [*lines, *trusted_lines(facts.trusted), *system_lines(system)],
        2 if facts.trusted or facts.query.given or facts.cut_off else 1,
    )


def system_lines(system: System) -> Iterator[str]:
    name = system.name
    for answer in system.answers:
        yield f"answer {answer.name} {answer.relation} {name(answer.variable)}"
    for variable, row in enumerate(system.rows):
        if isinstance(row, Complement):
            text = " - ".join(["1", *map(name, row.parts)])
        elif isinstance(row, Ratio):
            text = f"{name(row.numerator)} / {name(row.denominator)}"
        else:
            text = " + ".join(
                [" * ".join([f"{c}"] * (c != 1 or not factors) + [*map(name, factors)]) for c, factors in row]
            )
        yield f"{name(variable)} = {text or 0}"
    for mass in system.masses:
        yield " ".join(["mass", *map(name, mass)])


class EquationsFile(NamedTuple):
    system: System
    facts: Facts
    place: Callable[[int], Place]  # where a variable is defined


def read_equations(source: Source, monitor: Monitor) -> EquationsFile:
    reader = Reader(source, "eqs", monitor)
    stated: dict[str, str] = {}
    undecided: list[str] = []
    trusted: list[str] = []
    cut_off: list[int] = []
    system = read_system(
        reader,
        {
            "almost-surely": lambda words: stated.update(truth=reader.one_of(words, [*_TRUTHS])),
            "expected-time": lambda words: stated.update(time=reader.one_of(words, ["finite", "infinite"])),
            "undecided": lambda words: undecided.extend(map(reader.text, words[1:])),
            "cutoff": lambda words: cut_off.append(reader.count(words)),
            "trusted": lambda words: trusted.append(reader.sentence(words)),
        },
    )
    if not system.rows:
        reader.line = reader.lines["end"]
        raise reader.error("there is no equation", hint="write them as `x = 1/4 + 1/2 * x^2`")
    facts = Facts(
        reader.query,
        _TRUTHS.get(stated.get("truth", "")),
        stated.get("time"),
        tuple(undecided),
        tuple(trusted),
        sum(cut_off),
    )
    return EquationsFile(system, facts, lambda variable: source.place(reader.lines["variable", variable]))


def read_system(reader: Reader, handlers: Mapping[str, Handler]) -> System:
    """Reads a whole file. `handlers` take the lines that are no part of the system."""
    number: dict[str, int] = {}
    sides: list[tuple[int, str]] = []

    def equation(words: list[str]) -> None:
        name, _, side = " ".join(words).partition("=")
        name = _name(reader, name.strip())
        reader.note(("variable", number.setdefault(name, len(number))), f"the equation of `{name}`")
        sides.append((reader.line, side))

    each = reader.gather("answer", "mass")
    reader.read(handlers, equation)
    rows = []
    for line, side in sides:
        reader.line = line
        rows.append(_row(reader, side, number))
    answers = []
    for words in each("answer"):
        if len(words) != 4 or words[2] not in ("=", ">=", "<="):
            raise reader.malformed("answer NAME =|>=|<= VARIABLE")
        answers.append(Answer(reader.name(words[1]), words[2], reader.lookup(words[3], number, "variable")))
    masses: list[tuple[int, ...]] = []
    for words in each("mass"):
        reader.lines["mass", len(masses)] = reader.line
        masses.append(tuple(reader.lookup(name, number, "variable") for name in words[1:]))
    system = System(rows, answers, masses, list(number))
    with reader.verifying():
        verify_system(system)
    return system


def _name(reader: Reader, text: str) -> str:
    if not _NAME.fullmatch(text):
        hint = "a name has letters, digits, `_`, `.` and `'`, and starts with no digit"
        raise reader.error(f"`{text[:40]}` cannot be a variable", text, hint)
    return text


def _row(reader: Reader, side: str, number: dict[str, int]) -> Row:
    first, *parts = [part.strip() for part in side.split("-")]
    if first == "1" and parts and all(map(_NAME.fullmatch, parts)):
        return Complement(tuple(reader.lookup(part, number, "variable") for part in parts))
    if side.count("/") == 1 and all(map(_NAME.fullmatch, parts := [part.strip() for part in side.split("/")])):
        return Ratio(*(reader.lookup(part, number, "variable") for part in parts))
    terms = [_term(reader, text, number) for text in _SIGNED_EXPONENT.sub(r"\1", side).split("+")]
    return [term for term in terms if term[0]]


def _term(reader: Reader, text: str, number: dict[str, int]) -> Term:
    coefficient, factors = ONE, []
    pieces = text.replace("**", "^").replace("*", " ").replace(" /", "/").replace("/ ", "/")
    for piece in pieces.replace(" ^", "^").replace("^ ", "^").split() or [""]:
        if piece in number:
            factors.append(number[piece])
        elif not piece or piece[0] in "-(":
            hint = "a right-hand side is a sum of positive terms such as `1/2 * x^2 * y`, or `1 - x - y`, or `x / y`"
            raise reader.error(f"expected a term, found {f'`{piece[:40]}`' if piece else 'nothing'}", piece, hint)
        elif piece[0] in "0123456789.":
            coefficient = times(coefficient, reader.number(piece))
        else:
            name, caret, power = piece.partition("^")
            if caret and not (re.fullmatch("[1-9][0-9]?", power) and int(power) <= MAX_DEGREE):
                raise reader.error(f"an exponent is a number from 1 to {MAX_DEGREE}", piece)
            factors += [reader.lookup(_name(reader, name), number, "variable")] * int(power or 1)
        if len(factors) > MAX_DEGREE:
            raise reader.error(f"a term has a degree of at most {MAX_DEGREE}")
    return coefficient, tuple(factors)
