"""The `.opba` format. docs/formats.md specifies it."""

import re
from collections.abc import Iterator

from popac.ir.common.diagnostics import Place, limit_error
from popac.ir.common.limits import MAX_GATES, Monitor
from popac.ir.common.source import Source
from popac.ir.formula import Query
from popac.ir.opba import ALLOWED, Bit, ChainBit, Gate, Opba, verify_opba
from popac.ir.text.lines import Reader, framed, query_lines, quoted, split_note, word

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
    each = reader.gather("bit", "chain", "gate", "initial", "condition", "accept")
    reader.read({})
    number: dict[str, dict[str, int]] = {"bit": {}, "chain": {}, "gate": {}}
    for kind, own in number.items():
        for words in each(kind):
            if len(words) < 2:
                raise reader.malformed(f"{kind} NAME ...")
            reader.note((kind, own.setdefault(reader.name(words[1]), len(own))), f"{kind} `{words[1]}`")
            if len(own) > MAX_GATES:
                raise limit_error(f"an automaton has at most {MAX_GATES:,} lines of one kind", reader.place())

    def definitions(kind: str, form: str) -> Iterator[tuple[int, list[str], str]]:
        for line in each(kind):
            words, note = split_note(line)
            is_shaped = len(words) == 5 + len(form.split()) and words[2:5:2] == ["stratum", "="]
            if not is_shaped or not re.fullmatch("[1-9][0-9]{0,8}", words[3]):
                raise reader.malformed(f"{kind} NAME stratum 1|2|... = {form}")
            yield int(words[3]), words[5:], " ".join(map(reader.text, note))

    bits = [
        Bit(reader.lookup(gate, number["gate"], "gate"), stratum, note)
        for stratum, (gate,), note in definitions("bit", "GATE")
    ]
    chain_bits = []
    for stratum, (direction, bit), note in definitions("chain", "down|up BIT"):
        if direction not in ALLOWED:
            raise reader.error(f"expected `down` or `up`, found `{direction}`", direction)
        chain_bits.append(ChainBit(direction, reader.lookup(bit, number["bit"], "bit"), stratum, note))
    gates, places = _gates(reader, each("gate"), number)
    for words in each("accept"):
        reader.one_of(words, ["least"])
    roots = {}
    for kind in ("initial", "condition"):
        for words in each(kind):
            reader.note(kind, f"the {kind} bit")
            if len(words) != 2:
                raise reader.malformed(f"{kind} BIT")
            roots[kind] = reader.lookup(words[1], number["bit"], "bit")
    reader.require("initial BIT", "accept least", *["condition BIT"] * bool(reader.query.given))
    _, formula, given = reader.query
    opba = Opba(
        tuple(gates), tuple(bits), tuple(chain_bits), roots["initial"], formula, places, roots.get("condition"), given
    )
    with reader.verifying():
        verify_opba(opba)
    return opba


def _gates(
    reader: Reader, lines: Iterator[list[str]], number: dict[str, dict[str, int]]
) -> tuple[list[Gate], dict[str, Place | None]]:
    gates: list[Gate] = []
    places: dict[str, Place | None] = {}
    for words in lines:
        if len(words) < 4 or words[2] != "=" or words[3] not in _OPERANDS:
            raise reader.malformed(f"gate NAME = {'|'.join(_OPERANDS)} ...")
        kind, operands = words[3], words[4:]
        if len(operands) != len(_OPERANDS[kind].split()):
            raise reader.malformed(f"gate NAME = {kind} {_OPERANDS[kind]}".strip())
        if kind == "atom":
            gates.append(Gate(kind, (), reader.text(operands[0])))
            places.setdefault(gates[-1].name, reader.place(operands[0]))
            continue
        what = {"next": "bit", "chain": "chain"}.get(kind, "gate")
        sources = tuple(reader.lookup(operand, number[what], what) for operand in operands)
        if what == "gate" and any(used >= len(gates) for used in sources):
            raise reader.error("a gate can use only gates above it")
        gates.append(Gate(kind, sources))
    return gates, places
