"""The `.opba` format. docs/formats.md specifies it."""

import re
from collections.abc import Iterator

from popac.ir.common.diagnostics import Place, limit_error
from popac.ir.common.limits import MAX_GATES, Monitor
from popac.ir.common.source import Source
from popac.ir.formula import Query
from popac.ir.opba import ALLOWED, Bit, ChainBit, Gate, Opba, verify_opba
from popac.ir.text.lines import framed, query_lines, quoted, word
from popac.ir.text.reader import Reader, split_note

# What each kind of gate takes.
_OPERANDS = {
    **dict.fromkeys(("true", "down", "up"), ""),
    **dict.fromkeys(("and", "or", "xor"), "GATE GATE"),
    "not": "GATE",
    "atom": "PROPOSITION",
    "next": "BIT",
    "chain": "CHAIN",
}


def write_opba(opba: Opba) -> Iterator[str]:
    return framed("opba", _lines(opba), 1 if opba.condition is None else 2)


def _lines(opba: Opba) -> Iterator[str]:
    def noted(line: str, note: str) -> str:
        return f"{line} @ {quoted(note)}" if note else line

    yield from query_lines(Query(None, opba.formula, opba.given))
    yield "# State bits: of the next position to be read, and of the position on top of the stack."
    for index, bit in enumerate(opba.bits):
        yield noted(f"bit b{index} stratum {bit.stratum} = g{bit.gate}", bit.note)
    for index, chained in enumerate(opba.chain_bits):
        yield noted(f"chain c{index} stratum {chained.stratum} = {chained.direction} b{chained.bit}", chained.note)
    yield "# Transition rules: the gates read a letter and the later state."
    for index, (kind, sources, name) in enumerate(opba.gates):
        prefix = {"next": "b", "chain": "c"}.get(kind, "g")
        operands = [word(name)] if kind == "atom" else [f"{prefix}{source}" for source in sources]
        yield " ".join([f"gate g{index} = {kind}", *operands])
    yield f"initial b{opba.initial}"
    if opba.condition is not None:
        yield f"condition b{opba.condition}"
    yield "accept least"


def read_opba(source: Source, monitor: Monitor) -> Opba:
    reader = Reader(source, "opba", monitor)
    reader.postpone("bit", "chain", "gate", "initial", "condition", "accept")
    reader.read({})
    numbers = {kind: _numbered(reader, kind) for kind in ("bit", "chain", "gate")}
    bits = []
    for stratum, (gate,), note in _definitions(reader, "bit", "GATE"):
        bits.append(Bit(reader.lookup(gate, numbers["gate"], "gate"), stratum, note))
    chain_bits = []
    for stratum, (direction, bit), note in _definitions(reader, "chain", "down|up BIT"):
        if direction not in ALLOWED:
            raise reader.error(f"expected `down` or `up`, found `{direction}`", direction)
        chain_bits.append(ChainBit(direction, reader.lookup(bit, numbers["bit"], "bit"), stratum, note))
    gates, places = _gates(reader, numbers)
    for words in reader.each("accept"):
        reader.one_of(words, ["least"])
    initial, condition = _root(reader, "initial", numbers["bit"]), _root(reader, "condition", numbers["bit"])
    reader.require("initial BIT")
    reader.require("accept least")
    _, formula, given = reader.query
    if given:
        reader.require("condition BIT")
    assert initial is not None
    opba = Opba(tuple(gates), tuple(bits), tuple(chain_bits), initial, formula, places, condition, given)
    with reader.verifying():
        verify_opba(opba)
    return opba


def _numbered(reader: Reader, kind: str) -> dict[str, int]:
    """The number of each name that the lines of one kind define."""
    numbers: dict[str, int] = {}
    for words in reader.each(kind):
        if len(words) < 2:
            raise reader.malformed(f"{kind} NAME ...")
        number = numbers.setdefault(reader.name(words[1]), len(numbers))
        reader.once((kind, number), f"{kind} `{words[1]}`")
        if len(numbers) > MAX_GATES:
            raise limit_error(f"an automaton has at most {MAX_GATES:,} lines of one kind", reader.place())
    return numbers


def _definitions(reader: Reader, kind: str, form: str) -> Iterator[tuple[int, list[str], str]]:
    """The stratum, the words after the `=`, and the note of each line of one kind."""
    for line in reader.each(kind):
        words, note = split_note(line)
        has_form = len(words) == 5 + len(form.split()) and words[2] == "stratum" and words[4] == "="
        if not has_form or not re.fullmatch("[1-9][0-9]{0,8}", words[3]):
            raise reader.malformed(f"{kind} NAME stratum 1|2|... = {form}")
        yield int(words[3]), words[5:], " ".join(map(reader.text, note))


def _root(reader: Reader, kind: str, bits: dict[str, int]) -> int | None:
    """The bit that the line `initial` or `condition` names, if the file has that line."""
    bit = None
    for words in reader.each(kind):
        reader.once(kind, f"the {kind} bit")
        if len(words) != 2:
            raise reader.malformed(f"{kind} BIT")
        bit = reader.lookup(words[1], bits, "bit")
    return bit


def _gates(reader: Reader, numbers: dict[str, dict[str, int]]) -> tuple[list[Gate], dict[str, Place | None]]:
    """The gates, and the place of each atom."""
    gates: list[Gate] = []
    places: dict[str, Place | None] = {}
    for words in reader.each("gate"):
        if len(words) < 4 or words[2] != "=" or words[3] not in _OPERANDS:
            raise reader.malformed(f"gate NAME = {'|'.join(_OPERANDS)} ...")
        kind, operands = words[3], words[4:]
        if len(operands) != len(_OPERANDS[kind].split()):
            raise reader.malformed(f"gate NAME = {kind} {_OPERANDS[kind]}".strip())
        if kind == "atom":
            atom = reader.text(operands[0])
            gates.append(Gate(kind, (), atom))
            places.setdefault(atom, reader.place(operands[0]))
            continue
        operand_kind = {"next": "bit", "chain": "chain"}.get(kind, "gate")
        sources = tuple(reader.lookup(operand, numbers[operand_kind], operand_kind) for operand in operands)
        if operand_kind == "gate" and any(source >= len(gates) for source in sources):
            raise reader.error("a gate can use only gates above it")
        gates.append(Gate(kind, sources))
    return gates, places
