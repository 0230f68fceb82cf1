"""Reads the `.popa` format. docs/formats.md specifies it."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple, TypeVar

from popac.ir.common.diagnostics import Defect, Place
from popac.ir.common.limits import Monitor
from popac.ir.common.source import Source
from popac.ir.popa import ANY_STATE, CALL_MATRIX, ONE, Distribution, Matrix, Origin, Popa, verify_popa
from popac.ir.text.reader import Reader, split_note

Key = TypeVar("Key")


class PopaFile(NamedTuple):
    popa: Popa
    formula_place: Place | None


class _States(NamedTuple):
    number: dict[str, int]
    labels: list[int]
    letters: list[int]


class _MoveTables(NamedTuple):
    push: dict[int, Distribution]
    shift: dict[int, Distribution]
    pop: dict[tuple[int, int], Distribution]


def read_popa(source: Source, monitor: Monitor) -> PopaFile:
    reader = Reader(source, "popa", monitor)
    reader.postpone("fitted", "trusted", "cutoff")
    reader.postpone("labels", "precedence", "proposition", "initial", "state", *_MoveTables._fields)
    reader.read({})
    matrix = _matrix(reader)
    propositions = _propositions(reader, matrix)
    state_lines = reader.set_aside["state"]
    if len(state_lines) > monitor.max_states:
        raise monitor.too_many_states(f"{source.name} has", "raise --max-states")
    states = _states(reader, matrix, propositions)
    moves = _moves(reader, states.number)
    initial = _initial(reader, states.number)
    popa = Popa(
        matrix=matrix,
        propositions=tuple(propositions.values()),
        label=states.labels,
        holds=states.letters,
        initial=initial,
        push=moves.push,
        shift=moves.shift,
        pop=moves.pop,
        query=reader.query,
        truncated=_truncated(reader, states.number, moves, initial),
        is_fitted=bool(reader.set_aside["fitted"]),
        trusted=tuple([reader.sentence(reader.words(line)) for line in reader.set_aside["trusted"]]),
        name=list(states.number).__getitem__,
        origin=lambda state: _origin(reader.words(state_lines[state])),
        place=lambda state: source.place(state_lines[state]),
    )
    try:
        verify_popa(popa)
    except Defect as defect:
        # The lines of the moves are many, so they are recorded only now.
        for kind, table in moves._asdict().items():
            for key, line in zip(table, reader.set_aside[kind], strict=True):
                reader.line_of[kind, key] = line
        raise reader.located(defect) from None
    formula_line = reader.line_of.get("formula")
    return PopaFile(popa, source.place(formula_line) if formula_line else None)


def _matrix(reader: Reader) -> Matrix:
    labels = CALL_MATRIX.labels
    for words in reader.each("labels"):
        reader.once("labels", "`labels`")
        labels = tuple(map(reader.name, words[1:]))
        if not labels or len(set(labels)) < len(labels) or "-" in labels:
            raise reader.error("the labels must be distinct, at least one, and none may be `-`")
    number = {label: index for index, label in enumerate(labels)}
    rows: dict[int, str] = {}
    for words in reader.each("precedence"):
        if len(words) < 2:
            raise reader.malformed("precedence LABEL RELATION...")
        _, label, *relations = words
        top = reader.lookup(label, number, "label")
        reader.once(("precedence", top), f"the row of `{label}`")
        for relation in relations:
            if relation not in ("<", "=", ">"):
                raise reader.error(f"expected `<`, `=` or `>`, found `{relation[:40]}`", relation)
        if len(relations) < len(labels):
            raise reader.error(f"the matrix has a gap: nothing relates `{label}` to `{labels[len(relations)]}`")
        if len(relations) > len(labels):
            raise reader.error(f"this row has {len(relations)} relations for {len(labels)} labels")
        rows[top] = "".join(relations)
    if not rows and "labels" not in reader.line_of:
        return CALL_MATRIX
    for top, label in enumerate(labels):
        if top not in rows:
            reader.line = reader.line_of.get("labels", reader.line)
            raise reader.error(f"the matrix has a gap: `{label}` has no row", label, f"add `precedence {label} ...`")
    return Matrix(labels, tuple(rows[top] for top in range(len(labels))))


def _propositions(reader: Reader, matrix: Matrix) -> dict[str, str]:
    """The text of each proposition, by its name in the file."""
    texts = {}
    for words in reader.each("proposition"):
        if len(words) not in (2, 3):
            raise reader.malformed('proposition NAME ["TEXT"]')
        name, text = words[1], reader.text(words[-1])
        if text in matrix.labels:
            raise reader.error(f"`{text}` is a label already", words[-1])
        reader.once(("proposition", reader.name(name)), f"proposition `{name}`")
        reader.once(("text", text), f"proposition `{text}`")
        texts[name] = text
    return texts


def _states(reader: Reader, matrix: Matrix, propositions: dict[str, str]) -> _States:
    label_number = {label: index for index, label in enumerate(matrix.labels)}
    bit_number = {name: index for index, name in enumerate(propositions)}
    states = _States({}, [], [])
    parsed: dict[tuple[str, ...], tuple[int, int]] = {}  # a label and a letter, by their words
    for words in reader.each("state"):
        written = tuple(words[2 : words.index("@")] if "@" in words else words[2:])
        if written not in parsed:
            if not written:
                raise reader.malformed("state NAME LABEL PROPOSITION... [@ NOTE]")
            bits = {1 << reader.lookup(name, bit_number, "proposition") for name in written[1:]}
            parsed[written] = reader.lookup(written[0], label_number, "label"), sum(bits)
        name = words[1] if words[1].isalnum() else reader.name(words[1])
        if name in states.number:
            first = reader.set_aside["state"][states.number[name]]
            raise reader.error(f"state `{name}` is given twice", name, f"the first is on line {first}")
        states.number[name] = len(states.labels)
        label, letter = parsed[written]
        states.labels.append(label)
        states.letters.append(letter)
    return states


def _moves(reader: Reader, number: dict[str, int]) -> _MoveTables:
    def state(name: str) -> int:
        return number[name] if name in number else reader.lookup(name, number, "state")

    def distribution(words: list[str], arrow: int) -> Distribution:
        targets = words[arrow + 1 :]
        if not targets or words[arrow] != "->" or (len(targets) > 1 and len(targets) % 2):
            sources = "STATE STACKED" if words[0] == "pop" else "STATE"
            raise reader.malformed(f"{words[0]} {sources} -> TARGET [PROBABILITY TARGET ...]")
        if len(targets) == 1:
            return ((state(targets[0]), ONE),)
        merged: dict[int, Fraction] = {}
        for name, written in zip(targets[::2], targets[1::2], strict=True):
            target, probability = state(name), reader.number(written)
            if probability:
                merged[target] = merged[target] + probability if target in merged else probability
        return tuple(merged.items())

    def table(kind: str, arrow: int, key_of: Callable[[list[str]], Key]) -> dict[Key, Distribution]:
        moves: dict[Key, Distribution] = {}
        for words in reader.each(kind):
            targets, key = distribution(words, arrow), key_of(words)
            if key in moves:
                first = reader.set_aside[kind][list(moves).index(key)]
                raise reader.error("this move is given twice", hint=f"the first is on line {first}")
            moves[key] = targets
        return moves

    return _MoveTables(
        push=table("push", 2, lambda words: state(words[1])),
        shift=table("shift", 2, lambda words: state(words[1])),
        pop=table("pop", 3, lambda words: (state(words[1]), ANY_STATE if words[2] == "*" else state(words[2]))),
    )


def _initial(reader: Reader, number: dict[str, int]) -> int:
    initial = 0
    for words in reader.each("initial"):
        if len(words) != 2:
            raise reader.malformed("initial STATE")
        reader.once("initial", "the initial state")
        initial = reader.lookup(words[1], number, "state")
    reader.require("initial STATE")
    return initial


def _truncated(reader: Reader, number: dict[str, int], moves: _MoveTables, initial: int) -> set[int]:
    states = set()
    for words in reader.each("cutoff"):
        if len(words) != 2:
            raise reader.malformed("cutoff STATE")
        state = reader.lookup(words[1], number, "state")
        if state in moves.push or state in moves.shift or state == initial:
            raise reader.error(f"state `{words[1]}` has a move or is initial, so it cannot be cut off", words[1])
        states.add(state)
    return states


def _origin(words: list[str]) -> Origin:
    """What the note of a `state` line says: `function:line name=value ...`, of which any part may be missing."""
    _, note = split_note(words)
    where, *variables = note or ["-"]
    function, _, line = where.rpartition(":")
    is_line_number = line.isascii() and line.isdigit() and line[0] != "0" and len(line) < 10
    if function and is_line_number:
        return Origin(function, int(line), tuple(variables))
    return Origin("" if where == "-" else where, None, tuple(variables))
