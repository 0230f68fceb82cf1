"""The `.eqs` format, which is also the first half of a certificate. docs/formats.md specifies it."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from popac.ir.common.diagnostics import Place
from popac.ir.common.limits import MAX_DEGREE, Monitor
from popac.ir.common.source import Source
from popac.ir.equations import Answer, Complement, Facts, Ratio, Row, System, Term, verify_system
from popac.ir.popa import ONE, times
from popac.ir.text.lines import framed, missing_run_lines, noted, query_lines, trusted_lines
from popac.ir.text.reader import Handler, Reader, split_note

_NAME = re.compile(r"[^\W\d][\w.']*")
_PLUS_IN_EXPONENT = re.compile(r"(?<![\w.'])([0-9.]+[eE])\+")


def write_equations(system: System, facts: Facts) -> Iterator[str]:
    needs_version_2 = facts.trusted or facts.query.given or facts.truncated
    return framed("eqs", [*_fact_lines(facts), *system_lines(system)], version_for(system, bool(needs_version_2)))


def version_for(system: System, needs_version_2: bool) -> int:
    """The oldest version of the `.eqs` or certificate format that can hold this content."""
    has_answer_notes = any(answer.name in system.answer_notes for answer in system.answers)
    if has_answer_notes or any(map(system.note, range(len(system.rows)))):
        return 3
    return 2 if needs_version_2 else 1


def _fact_lines(facts: Facts) -> Iterator[str]:
    yield from query_lines(facts.query)
    yield from verdict_lines(facts)
    yield from missing_run_lines(facts.undecided, facts.truncated)
    yield from trusted_lines(facts.trusted)


def verdict_lines(facts: Facts) -> Iterator[str]:
    if facts.almost_surely is not None:
        yield f"almost-surely {str(facts.almost_surely).lower()}"
    if facts.expected_time:
        yield f"expected-time {facts.expected_time}"


def answer_lines(system: System) -> Iterator[str]:
    for answer in system.answers:
        line = f"answer {answer.name} {answer.relation} {system.name(answer.variable)}"
        yield noted(line, system.answer_notes.get(answer.name, ""))


def system_lines(system: System) -> Iterator[str]:
    name = system.name
    yield from answer_lines(system)
    for variable, row in enumerate(system.rows):
        yield noted(f"{name(variable)} = {row_text(row, name)}", system.note(variable))
    for mass in system.masses:
        yield " ".join(["mass", *map(name, mass)])


def row_text(row: Row, name: Callable[[int], str]) -> str:
    """The right-hand side of an equation."""
    if isinstance(row, Complement):
        return " - ".join(["1", *map(name, row.parts)])
    if isinstance(row, Ratio):
        return f"{name(row.numerator)} / {name(row.denominator)}"
    terms = []
    for coefficient, factors in row:
        names = [name(factor) for factor in factors]
        if coefficient != 1 or not factors:
            names.insert(0, f"{coefficient}")
        terms.append(" * ".join(names))
    return " + ".join(terms) or "0"


class EquationsFile(NamedTuple):
    system: System
    facts: Facts
    place: Callable[[int], Place]  # where a variable is defined


def read_equations(source: Source, monitor: Monitor) -> EquationsFile:
    reader = Reader(source, "eqs", monitor)
    facts = Facts(reader.query)

    def read_fact(words: list[str]) -> None:
        nonlocal facts
        facts = _with_fact(facts, reader, words)

    fact_kinds = ("almost-surely", "expected-time", "undecided", "cutoff", "trusted")
    system = read_system(reader, dict.fromkeys(fact_kinds, read_fact))
    if not system.rows:
        reader.line = reader.line_of["end"]
        raise reader.error("there is no equation", hint="write them as `x = 1/4 + 1/2 * x^2`")
    facts = facts._replace(query=reader.query)
    return EquationsFile(system, facts, lambda variable: source.place(reader.line_of["variable", variable]))


def _with_fact(facts: Facts, reader: Reader, words: list[str]) -> Facts:
    match words[0]:
        case "almost-surely":
            return facts._replace(almost_surely=reader.one_of(words, ["true", "false"]) == "true")
        case "expected-time":
            return facts._replace(expected_time=reader.one_of(words, ["finite", "infinite"]))
        case "undecided":
            return facts._replace(undecided=(*facts.undecided, *map(reader.text, words[1:])))
        case "cutoff":
            return facts._replace(truncated=reader.count(words))
    return facts._replace(trusted=(*facts.trusted, reader.sentence(words)))


def read_system(reader: Reader, handlers: Mapping[str, Handler]) -> System:
    """The system in a whole file. `handlers` take the lines that are no part of the system."""
    variables: dict[str, int] = {}
    right_sides: list[tuple[int, str]] = []  # with their lines; they are read once all variables are known

    notes: list[str] = []

    def equation(line: list[str]) -> None:
        words, note = split_note(line)
        notes.append(_note_text(reader, note))
        left, _, right = " ".join(words).partition("=")
        name = _checked_name(reader, left.strip())
        variable = variables.setdefault(name, len(variables))
        reader.once(("variable", variable), f"the equation of `{name}`")
        right_sides.append((reader.line, right))

    reader.postpone("answer", "mass")
    reader.read(handlers, equation)
    rows = []
    for line, text in right_sides:
        reader.line = line
        rows.append(_row(reader, text, variables))
    answers, answer_notes = [], {}
    for words, note in map(split_note, reader.each("answer")):
        if len(words) != 4 or words[2] not in ("=", ">=", "<="):
            raise reader.malformed("answer NAME =|>=|<= VARIABLE")
        answers.append(Answer(reader.name(words[1]), words[2], reader.lookup(words[3], variables, "variable")))
        if note:
            answer_notes[answers[-1].name] = _note_text(reader, note)
    masses: list[tuple[int, ...]] = []
    for words in reader.each("mass"):
        reader.line_of["mass", len(masses)] = reader.line
        masses.append(tuple(reader.lookup(name, variables, "variable") for name in words[1:]))
    system = System(rows, answers, masses, list(variables), notes.__getitem__, answer_notes)
    with reader.verifying():
        verify_system(system)
    return system


def _note_text(reader: Reader, words: list[str]) -> str:
    return reader.text(words[0]) if len(words) == 1 else " ".join(words)


def _checked_name(reader: Reader, text: str) -> str:
    if not _NAME.fullmatch(text):
        hint = "a name has letters, digits, `_`, `.` and `'`, and starts with no digit"
        raise reader.error(f"`{text[:40]}` cannot be a variable", text, hint)
    return text


def _row(reader: Reader, text: str, variables: dict[str, int]) -> Row:
    minuend, *subtracted = [part.strip() for part in text.split("-")]
    if minuend == "1" and subtracted and all(map(_NAME.fullmatch, subtracted)):
        return Complement(tuple(reader.lookup(name, variables, "variable") for name in subtracted))
    if text.count("/") == 1:
        sides = [side.strip() for side in text.split("/")]
        if all(map(_NAME.fullmatch, sides)):
            return Ratio(*(reader.lookup(name, variables, "variable") for name in sides))
    summands = _PLUS_IN_EXPONENT.sub(r"\1", text).split("+")
    terms = [_term(reader, summand, variables) for summand in summands]
    return [(coefficient, factors) for coefficient, factors in terms if coefficient]


def _term(reader: Reader, text: str, variables: dict[str, int]) -> Term:
    # After this, the factors are apart by spaces, and have none inside.
    text = text.replace("**", "^").replace("*", " ")
    text = text.replace(" /", "/").replace("/ ", "/").replace(" ^", "^").replace("^ ", "^")
    coefficient, factors = ONE, []
    for piece in text.split() or [""]:
        if piece in variables:
            factors.append(variables[piece])
        elif not piece or piece[0] in "-(":
            found = f"`{piece[:40]}`" if piece else "nothing"
            hint = "a right-hand side is a sum of positive terms such as `1/2 * x^2 * y`, or `1 - x - y`, or `x / y`"
            raise reader.error(f"expected a term, found {found}", piece, hint)
        elif piece[0] in "0123456789.":
            coefficient = times(coefficient, reader.number(piece))
        else:
            name, has_exponent, exponent = piece.partition("^")
            if has_exponent and not (re.fullmatch("[1-9][0-9]?", exponent) and int(exponent) <= MAX_DEGREE):
                raise reader.error(f"an exponent is a number from 1 to {MAX_DEGREE}", piece)
            factors += [reader.lookup(_checked_name(reader, name), variables, "variable")] * int(exponent or 1)
        if len(factors) > MAX_DEGREE:
            raise reader.error(f"a term has a degree of at most {MAX_DEGREE}")
    return coefficient, tuple(factors)
