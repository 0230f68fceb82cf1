"""Formula to OPBA.

    F ret    =>    bit b0 = ret or (next b0);    initial b0

A bit is kept for each subformula that an earlier position asks about. Its stratum is one above all that its operands
read, so only an until reads its own stratum, and does so monotonically.
"""

from popac.ir.common.diagnostics import limit_error, shortened
from popac.ir.common.limits import MAX_GATES
from popac.ir.formula import UNTILS, Formula
from popac.ir.opba import Bit, ChainBit, Gate, Opba

_DIRECTIONS = {"d": "down", "u": "up"}
_LONGEST_NOTE = 120


def build_opba(formula: Formula, text: str | None) -> Opba:
    circuit = _Circuit()
    initial = circuit.bit(circuit.compile(formula), formula)
    places = {atom.name: atom.place for atom in reversed(formula.atoms())}
    return Opba(tuple(circuit.gates), tuple(circuit.bits), tuple(circuit.chain_bits), initial, text, places)


def conditioned(opba: Opba, condition: Opba) -> Opba:
    """Both circuits side by side."""
    gates, bits, chain_bits = len(opba.gates), len(opba.bits), len(opba.chain_bits)
    offset = {"next": bits, "chain": chain_bits}
    return opba._replace(
        gates=opba.gates
        + tuple(
            own._replace(inputs=tuple(at + offset.get(own.kind, gates) for at in own.inputs)) for own in condition.gates
        ),
        bits=opba.bits + tuple(own._replace(gate=own.gate + gates) for own in condition.bits),
        chain_bits=opba.chain_bits + tuple(own._replace(bit=own.bit + bits) for own in condition.chain_bits),
        places=condition.places | opba.places,
        condition=condition.initial + bits,
        given=condition.formula,
    )


def as_implication(opba: Opba) -> Opba:
    """The automaton that also accepts the words outside its condition. It has the same counterexamples."""
    if opba.condition is None:
        return opba
    count, stratum = len(opba.gates), 1 + max(own.stratum for own in opba.bits + opba.chain_bits)
    gates = Gate("not", (opba.bits[opba.condition].gate,)), Gate("or", (count, opba.bits[opba.initial].gate))
    bits = (*opba.bits, Bit(count + 1, stratum))
    return opba._replace(gates=opba.gates + gates, bits=bits, initial=len(opba.bits), condition=None)


class _Circuit:
    """Equal gates are shared, so equal subformulas share their bits."""

    def __init__(self) -> None:
        self.gates: list[Gate] = []
        self.bits: list[Bit] = []
        self.chain_bits: list[ChainBit] = []
        self._reads: list[int] = []  # the highest stratum that each gate reads
        self._gate_number: dict[Gate, int] = {}
        self._bit_of_gate: dict[int, int] = {}
        self._chain_number: dict[tuple[str, int], int] = {}
        self._untils: dict[tuple[str, int, int], int] = {}

    def compile(self, formula: Formula) -> int:
        operator = formula.operator
        parts = [self.compile(operand) for operand in formula.operands]
        if operator in ("T", "atom"):
            return self.gate("true" if operator == "T" else "atom", name=formula.name)
        if operator in ("And", "Or", "Xor"):
            return self.gate(operator.lower(), *parts)
        if operator == "~":
            return self.negation(parts[0])
        if operator == "-->":
            return self.gate("or", self.negation(parts[0]), parts[1])
        if operator == "<-->":
            return self.negation(self.gate("xor", *parts))
        if operator in ("W", "R"):
            # `f R g` is `~(~f U ~g)`, and `f W g` is `~(~g U (~f And ~g))`.
            left, right = map(self.negation, parts)
            meanwhile, goal = (left, right) if operator == "R" else (right, self.gate("and", left, right))
            return self.negation(self.until("U", meanwhile, goal, Formula("~", (formula,))))
        if operator in UNTILS:
            return self.until(operator, parts[0], parts[1], formula)
        if operator == "F":
            return self.until("U", -1, parts[0], formula)
        if operator == "G":
            violated = Formula("F", (Formula("~", formula.operands),))
            return self.negation(self.until("U", -1, self.negation(parts[0]), violated))
        return self.next(operator, self.bit(parts[0], formula.operands[0]))

    def gate(self, kind: str, *sources: int, name: str = "") -> int:
        gate = Gate(kind, sources, name)
        if gate not in self._gate_number:
            if len(self.gates) >= MAX_GATES:
                raise limit_error(f"a formula has at most {MAX_GATES:,} distinct subformulas")
            self._gate_number[gate] = len(self.gates)
            self.gates.append(gate)
            if kind in ("next", "chain"):
                self._reads.append((self.bits if kind == "next" else self.chain_bits)[sources[0]].stratum)
            else:
                self._reads.append(max((self._reads[source] for source in sources), default=0))
        return self._gate_number[gate]

    def negation(self, gate: int) -> int:
        return self.gates[gate].inputs[0] if self.gates[gate].kind == "not" else self.gate("not", gate)

    def bit(self, gate: int, formula: Formula) -> int:
        if gate not in self._bit_of_gate:
            self._bit_of_gate[gate] = len(self.bits)
            self.bits.append(Bit(gate, self._reads[gate] + 1, _note(formula)))
        return self._bit_of_gate[gate]

    def next(self, operator: str, bit: int) -> int:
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

    def until(self, operator: str, meanwhile: int, goal: int, formula: Formula) -> int:
        """`meanwhile` is -1 for true."""
        key = operator, meanwhile, goal
        if key not in self._untils:
            bit = len(self.bits)
            stratum = 1 + max(self._reads[goal], self._reads[meanwhile] if meanwhile >= 0 else 0)
            self.bits.append(Bit(-1, stratum, _note(formula)))
            if operator == "U":
                later = self.next("N", bit)
            else:
                later = self.gate("or", self.next(f"PN{operator[1]}", bit), self.next(f"XN{operator[1]}", bit))
            gate = self.gate("or", goal, self.gate("and", meanwhile, later) if meanwhile >= 0 else later)
            self.bits[bit] = self.bits[bit]._replace(gate=gate)
            self._untils[key], self._bit_of_gate[gate] = gate, bit
        return self._untils[key]


def _note(formula: Formula) -> str:
    return shortened(_text(formula), _LONGEST_NOTE)


def _text(formula: Formula) -> str:
    parts = [f"({_text(part)})" if len(part.operands) > 1 else _text(part) for part in formula.operands]
    if len(parts) == 2:
        return f"{parts[0]} {formula.operator} {parts[1]}"
    return formula.name or " ".join([formula.operator, *parts])
