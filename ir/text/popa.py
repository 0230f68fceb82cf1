"""The `.popa` format. docs/formats.md specifies it."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple, TypeVar

from popac.ir.common.diagnostics import Defect, Place
from popac.ir.common.limits import Monitor
from popac.ir.common.source import Source
from popac.ir.popa import ANY_STATE, CALL_MATRIX, ONE, Distribution, Matrix, Origin, Popa, verify_popa
from popac.ir.text.lines import Reader, framed, is_plain, query_lines, quoted, split_note

K = TypeVar("K")


def write_popa(popa: Popa) -> Iterator[str]:
    return framed("popa", _lines(popa), 2 if popa.query.given or popa.is_fitted or popa.cut_off else 1)


def _lines(popa: Popa) -> Iterator[str]:
    name, labels = popa.name, popa.matrix.labels
    yield from query_lines(popa.query)
    yield from ["fitted"] * popa.is_fitted
    yield f"labels {' '.join(labels)}"
    for top, row in zip(labels, popa.matrix.rows, strict=True):
        yield f"precedence {top:{max(map(len, labels))}} {' '.join(row)}"
    # Text that is no plain word gets a short name, so that the many `state` lines need no quotes.
    short = {}
    for index, text in enumerate(popa.propositions):
        short[text] = text if is_plain(text) and text[0] != "$" else f"${index}"
        yield f"proposition {short[text]}" + ("" if short[text] == text else f" {quoted(text)}")
    yield f"initial {name(popa.initial)}"

    def targets(distribution: Distribution) -> str:
        if len(distribution) == 1:
            return name(distribution[0][0])
        return " ".join([f"{name(target)} {probability}" for target, probability in distribution])

    pops: dict[int, list[str]] = {}
    for (state, stacked), distribution in popa.pop.items():
        line = f"  pop {name(state)} {'*' if stacked == ANY_STATE else name(stacked)} -> {targets(distribution)}"
        pops.setdefault(state if stacked == ANY_STATE else stacked, []).append(line)
    true: dict[int, str] = {}
    for state, (label, holds) in enumerate(zip(popa.label, popa.holds, strict=True)):
        if holds not in true:
            true[holds] = "".join(f" {short[text]}" for text in popa.true_in(state))
        origin = popa.origin(state)
        yield f"state {name(state)} {labels[label]}{true[holds]}" + (f" @ {origin}" if origin != Origin() else "")
        for kind, moves in (("push", popa.push), ("shift", popa.shift)):
            if state in moves:
                yield f"  {kind} {name(state)} -> {targets(moves[state])}"
        if state in popa.cut_off:
            yield f"  cutoff {name(state)}"
        yield from pops.get(state, ())


class PopaFile(NamedTuple):
    popa: Popa
    formula_place: Place | None


class _States(NamedTuple):
    number: dict[str, int]
    label: list[int]
    holds: list[int]


class _Moves(NamedTuple):
    push: dict[int, Distribution]
    shift: dict[int, Distribution]
    pop: dict[tuple[int, int], Distribution]


def read_popa(source: Source, monitor: Monitor) -> PopaFile:
    reader = Reader(source, "popa", monitor)
    each = reader.gather(
        "fitted", "cutoff", "labels", "precedence", "proposition", "initial", "state", "push", "shift", "pop"
    )
    reader.read({})
    matrix = _matrix(reader, each("labels"), each("precedence"))
    propositions = _propositions(reader, each("proposition"), matrix)
    lines = reader.gathered["state"]
    if len(lines) > monitor.max_states:
        raise monitor.too_many_states(f"{source.name} has", "raise --max-states")
    states = _states(reader, each("state"), matrix, propositions)
    moves = _moves(reader, each, states.number)
    initial = 0
    for words in each("initial"):
        if len(words) != 2:
            raise reader.malformed("initial STATE")
        reader.note("initial", "the initial state")
        initial = reader.lookup(words[1], states.number, "state")
    reader.require("initial STATE")
    cut_off = _cut_off(reader, each("cutoff"), states.number, moves, initial)
    popa = Popa(
        matrix=matrix,
        propositions=tuple(propositions.values()),
        label=states.label,
        holds=states.holds,
        initial=initial,
        push=moves.push,
        shift=moves.shift,
        pop=moves.pop,
        query=reader.query,
        cut_off=cut_off,
        is_fitted=bool(reader.gathered["fitted"]),
        name=list(states.number).__getitem__,
        origin=lambda state: _origin(reader.words(lines[state])),
        place=lambda state: source.place(lines[state]),
    )
    try:
        verify_popa(popa)
    except Defect as defect:
        for kind, table in moves._asdict().items():
            reader.lines.update(zip(((kind, key) for key in table), reader.gathered[kind], strict=True))
        raise reader.located(defect) from None
    return PopaFile(popa, source.place(reader.lines["formula"]) if "formula" in reader.lines else None)


def _propositions(reader: Reader, lines: Iterator[list[str]], matrix: Matrix) -> dict[str, str]:
    """The text of each, by its name in the file."""
    texts = {}
    for words in lines:
        if len(words) not in (2, 3):
            raise reader.malformed('proposition NAME ["TEXT"]')
        text = texts[words[1]] = reader.text(words[-1])
        if text in matrix.labels:
            raise reader.error(f"`{text}` is a label already", words[-1])
        reader.note(("proposition", reader.name(words[1])), f"proposition `{words[1]}`")
        reader.note(("text", text), f"proposition `{text}`")
    return texts


def _states(reader: Reader, lines: Iterator[list[str]], matrix: Matrix, propositions: dict[str, str]) -> _States:
    label_number = {label: index for index, label in enumerate(matrix.labels)}
    bit = {name: index for index, name in enumerate(propositions)}
    number, label, holds = states = _States({}, [], [])
    letters: dict[tuple[str, ...], tuple[int, int]] = {}
    for words in lines:
        written = tuple(words[2 : words.index("@")] if "@" in words else words[2:])
        if written not in letters:
            if not written:
                raise reader.malformed("state NAME LABEL PROPOSITION... [@ NOTE]")
            mask = sum({1 << reader.lookup(own, bit, "proposition") for own in written[1:]})
            letters[written] = reader.lookup(written[0], label_number, "label"), mask
        name = words[1] if words[1].isalnum() else reader.name(words[1])
        if number.setdefault(name, len(label)) != len(label):
            first = reader.gathered["state"][number[name]]
            raise reader.error(f"state `{name}` is given twice", name, f"the first is on line {first}")
        own_label, own_mask = letters[written]
        label.append(own_label)
        holds.append(own_mask)
    return states


def _moves(reader: Reader, each: Callable[[str], Iterator[list[str]]], number: dict[str, int]) -> _Moves:
    def state(name: str) -> int:
        return number[name] if name in number else reader.lookup(name, number, "state")

    def distribution(words: list[str], arrow: int) -> Distribution:
        count = len(words) - arrow - 1
        if count < 1 or words[arrow] != "->" or (count > 1 and count % 2):
            raise reader.malformed(f"{words[0]} STATE {'STACKED ' * (arrow - 2)}-> TARGET [PROBABILITY TARGET ...]")
        if count == 1:
            return ((state(words[-1]), ONE),)
        merged: dict[int, Fraction] = {}
        for name, written in zip(words[arrow + 1 :: 2], words[arrow + 2 :: 2], strict=True):
            target, probability = state(name), reader.number(written)
            if probability:
                merged[target] = merged[target] + probability if target in merged else probability
        return tuple(merged.items())

    def table(kind: str, arrow: int, key_of: Callable[[list[str]], K]) -> dict[K, Distribution]:
        moves: dict[K, Distribution] = {}
        for words in each(kind):
            targets, key = distribution(words, arrow), key_of(words)
            if key in moves:
                first = reader.gathered[kind][list(moves).index(key)]
                raise reader.error("this move is given twice", hint=f"the first is on line {first}")
            moves[key] = targets
        return moves

    push, shift = (table(kind, 2, lambda words: state(words[1])) for kind in ("push", "shift"))
    pop = table("pop", 3, lambda words: (state(words[1]), ANY_STATE if words[2] == "*" else state(words[2])))
    return _Moves(push, shift, pop)


def _cut_off(
    reader: Reader, lines: Iterator[list[str]], number: dict[str, int], moves: _Moves, initial: int
) -> set[int]:
    states = set()
    for words in lines:
        if len(words) != 2:
            raise reader.malformed("cutoff STATE")
        states.add(state := reader.lookup(words[1], number, "state"))
        if state in moves.push or state in moves.shift or state == initial:
            raise reader.error(f"state `{words[1]}` has a move or is initial, so it cannot be cut off", words[1])
    return states


def _origin(words: list[str]) -> Origin:
    where, *variables = split_note(words)[1] or ["-"]
    function, _, line = where.rpartition(":")
    if not (function and line.isascii() and line.isdigit() and line[0] != "0" and len(line) < 10):
        return Origin("" if where == "-" else where, None, tuple(variables))
    return Origin(function, int(line), tuple(variables))


def _matrix(reader: Reader, declarations: Iterator[list[str]], precedences: Iterator[list[str]]) -> Matrix:
    labels = CALL_MATRIX.labels
    for words in declarations:
        reader.note("labels", "`labels`")
        labels = tuple(map(reader.name, words[1:]))
        if not labels or len(set(labels)) < len(labels) or "-" in labels:
            raise reader.error("the labels must be distinct, at least one, and none may be `-`")
    number = {label: index for index, label in enumerate(labels)}
    rows: dict[int, str] = {}
    for words in precedences:
        if len(words) < 2:
            raise reader.malformed("precedence LABEL RELATION...")
        top = reader.lookup(words[1], number, "label")
        reader.note(("precedence", top), f"the row of `{words[1]}`")
        for relation in words[2:]:
            if relation not in ("<", "=", ">"):
                raise reader.error(f"expected `<`, `=` or `>`, found `{relation[:40]}`", relation)
        if len(words) - 2 < len(labels):
            raise reader.error(f"the matrix has a gap: nothing relates `{words[1]}` to `{labels[len(words) - 2]}`")
        if len(words) - 2 > len(labels):
            raise reader.error(f"this row has {len(words) - 2} relations for {len(labels)} labels")
        rows[top] = "".join(words[2:])
    if not rows and "labels" not in reader.lines:
        return CALL_MATRIX
    for top, label in enumerate(labels):
        if top not in rows:
            reader.line = reader.lines.get("labels", reader.line)
            raise reader.error(f"the matrix has a gap: `{label}` has no row", label, f"add `precedence {label} ...`")
    return Matrix(labels, tuple(rows[top] for top in range(len(labels))))
