"""Formula to OPBA.

    F ret    =>    bit b0 = ret or (next b0);    initial b0

A bit is kept for each subformula that an earlier position asks about. Its stratum is one above all that its operands
read, so only an until reads its own stratum, and does so monotonically.
"""

from popac.ir.common.diagnostics import limit_error, shortened
from popac.ir.common.limits import MAX_GATES
from popac.ir.formula import Formula
from popac.ir.opba import Bit, ChainBit, Gate, Opba, stratum_read

_DIRECTIONS = {"d": "down", "u": "up"}
_LONGEST_NOTE = 120


def build_opba(formula: Formula, text: str | None) -> Opba:
    circuit = _Circuit()
    initial = circuit.bit(circuit.compile(formula), formula)
    places = {atom.name: atom.place for atom in reversed(formula.atoms())}
    return Opba(tuple(circuit.gates), tuple(circuit.bits), tuple(circuit.chain_bits), initial, text, places)


def conditioned(opba: Opba, condition: Opba) -> Opba:
    """The automaton for a formula given a condition: both circuits side by side."""
    gate_offset, bit_offset = len(opba.gates), len(opba.bits)
    input_offsets = {"next": bit_offset, "chain": len(opba.chain_bits)}
    gates = []
    for gate in condition.gates:
        offset = input_offsets.get(gate.kind, gate_offset)
        gates.append(gate._replace(inputs=tuple(source + offset for source in gate.inputs)))
    bits = [bit._replace(gate=bit.gate + gate_offset) for bit in condition.bits]
    chain_bits = [chained._replace(bit=chained.bit + bit_offset) for chained in condition.chain_bits]
    return opba._replace(
        gates=(*opba.gates, *gates),
        bits=(*opba.bits, *bits),
        chain_bits=(*opba.chain_bits, *chain_bits),
        places=condition.places | opba.places,
        condition=condition.initial + bit_offset,
        given=condition.formula,
    )


def as_implication(opba: Opba) -> Opba:
    """The automaton that also accepts the words outside its condition. Both automata have the same counterexamples."""
    if opba.condition is None:
        return opba
    outside, implication = len(opba.gates), len(opba.gates) + 1
    gates = Gate("not", (opba.bits[opba.condition].gate,)), Gate("or", (outside, opba.bits[opba.initial].gate))
    bits = (*opba.bits, Bit(implication, opba.top_stratum + 1))
    return opba._replace(gates=opba.gates + gates, bits=bits, initial=len(opba.bits), condition=None)


class _Circuit:
    """A circuit that is being built. Equal gates are shared, so equal subformulas share their bits."""

    def __init__(self) -> None:
        self.gates: list[Gate] = []
        self.bits: list[Bit] = []
        self.chain_bits: list[ChainBit] = []
        self._reads: list[int] = []  # the highest stratum that each gate reads
        self._gate_number: dict[Gate, int] = {}
        self._bit_of_gate: dict[int, int] = {}
        self._chain_number: dict[tuple[str, int], int] = {}
        self._untils: dict[tuple[str, int | None, int], int] = {}

    def compile(self, formula: Formula) -> int:
        """The gate that gives a formula's value at a position."""
        operator = formula.operator
        operands = [self.compile(operand) for operand in formula.operands]
        match operator:
            case "T":
                return self.gate("true")
            case "atom":
                return self.gate("atom", name=formula.name)
            case "And" | "Or" | "Xor":
                return self.gate(operator.lower(), *operands)
            case "~":
                return self.negation(operands[0])
            case "-->":
                return self.gate("or", self.negation(operands[0]), operands[1])
            case "<-->":
                return self.negation(self.gate("xor", *operands))
            case "R":  # ~(~f U ~g)
                not_f, not_g = map(self.negation, operands)
                return self.negation(self.until("U", not_f, not_g, Formula("~", (formula,))))
            case "W":  # ~(~g U (~f And ~g))
                not_f, not_g = map(self.negation, operands)
                return self.negation(self.until("U", not_g, self.gate("and", not_f, not_g), Formula("~", (formula,))))
            case "U" | "Ud" | "Uu":
                return self.until(operator, operands[0], operands[1], formula)
            case "F":
                return self.until("U", None, operands[0], formula)
            case "G":
                violated = Formula("F", (Formula("~", formula.operands),))
                return self.negation(self.until("U", None, self.negation(operands[0]), violated))
        return self.next(operator, self.bit(operands[0], formula.operands[0]))

    def gate(self, kind: str, *sources: int, name: str = "") -> int:
        gate = Gate(kind, sources, name)
        if gate not in self._gate_number:
            if len(self.gates) >= MAX_GATES:
                raise limit_error(f"a formula has at most {MAX_GATES:,} distinct subformulas")
            self._gate_number[gate] = len(self.gates)
            self.gates.append(gate)
            self._reads.append(stratum_read(gate, self.bits, self.chain_bits, self._reads))
        return self._gate_number[gate]

    def negation(self, gate: int) -> int:
        return self.gates[gate].inputs[0] if self.gates[gate].kind == "not" else self.gate("not", gate)

    def bit(self, gate: int, formula: Formula) -> int:
        if gate not in self._bit_of_gate:
            self._bit_of_gate[gate] = len(self.bits)
            self.bits.append(Bit(gate, self._reads[gate] + 1, _note(formula)))
        return self._bit_of_gate[gate]

    def next(self, operator: str, bit: int) -> int:
        """The gate for `N`, `PNd`, `PNu`, `XNd` or `XNu` of a bit."""
        if operator == "N":
            return self.gate("next", bit)
        direction = _DIRECTIONS[operator[-1]]
        if operator[0] == "P":
            return self.gate("and", self.gate(direction), self.gate("next", bit))
        if (direction, bit) not in self._chain_number:
            self._chain_number[direction, bit] = len(self.chain_bits)
            _, stratum, note = self.bits[bit]
            self.chain_bits.append(ChainBit(direction, bit, stratum, f"{operator} ({note})"))
        return self.gate("chain", self._chain_number[direction, bit])

    def until(self, operator: str, meanwhile: int | None, goal: int, formula: Formula) -> int:
        """The gate for `goal or (meanwhile and itself, one step later)`. A missing `meanwhile` counts as true."""
        key = operator, meanwhile, goal
        if key in self._untils:
            return self._untils[key]
        bit = len(self.bits)
        stratum = 1 + max(self._reads[goal], 0 if meanwhile is None else self._reads[meanwhile])
        self.bits.append(Bit(-1, stratum, _note(formula)))  # The bit's gate reads the bit, and so comes afterwards.
        if operator == "U":
            later = self.next("N", bit)
        else:
            direction = operator[-1]
            later = self.gate("or", self.next(f"PN{direction}", bit), self.next(f"XN{direction}", bit))
        if meanwhile is not None:
            later = self.gate("and", meanwhile, later)
        gate = self._untils[key] = self.gate("or", goal, later)
        self.bits[bit] = self.bits[bit]._replace(gate=gate)
        self._bit_of_gate[gate] = bit
        return gate


def _note(formula: Formula) -> str:
    return shortened(_text(formula), _LONGEST_NOTE)


def _text(formula: Formula) -> str:
    parts = [f"({_text(part)})" if len(part.operands) > 1 else _text(part) for part in formula.operands]
    if len(parts) == 2:
        return f"{parts[0]} {formula.operator} {parts[1]}"
    return formula.name or " ".join([formula.operator, *parts])
