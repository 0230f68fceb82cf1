"""Separated operator precedence Büchi automata, given by a circuit.

A state is (beta, gamma). Beta describes the next position to be read: its label, and the value of each `Bit`.
Gamma describes the position on top of the stack: the value of each `ChainBit`. Reading a letter is a function from
the later state to the earlier one, computed by the gates. The accepting run is the least solution of each stratum,
given the strata below it.
"""

from collections.abc import Sequence
from typing import NamedTuple

from popac.ir.common.diagnostics import Defect, Place

# The precedences that each direction allows.
ALLOWED = {"down": "<=", "up": "=>"}


class Gate(NamedTuple):
    """One of:

    true           always
    atom           the letter holds the proposition `name`
    not and or xor of earlier gates
    next           bit `inputs[0]` of the later beta
    chain          bit `inputs[0]` of the later gamma
    down, up       the direction allows the precedence of the letter over the later beta's label
    """

    kind: str
    inputs: tuple[int, ...] = ()
    name: str = ""


class Bit(NamedTuple):
    gate: int
    stratum: int
    note: str = ""


class ChainBit(NamedTuple):
    """A bit of gamma.

    A pop that uncovers the position sets it, if `direction` allows the next position and that position has `bit`.
    """

    direction: str
    bit: int
    stratum: int
    note: str = ""


class Opba(NamedTuple):
    """An automaton. It accepts a word if the bit `initial` is set at the word's first position.

    With a `condition`, only the words that start with that bit count, and `given` is the condition's formula. `places`
    says where the atoms were written.
    """

    gates: tuple[Gate, ...]
    bits: tuple[Bit, ...]
    chain_bits: tuple[ChainBit, ...]
    initial: int
    formula: str | None
    places: dict[str, Place | None]
    condition: int | None = None
    given: str | None = None

    @property
    def top_stratum(self) -> int:
        return max(bit.stratum for bit in self.bits + self.chain_bits)


def stratum_read(gate: Gate, bits: Sequence[Bit], chain_bits: Sequence[ChainBit], of_gates: Sequence[int]) -> int:
    """The highest stratum that a gate reads. `of_gates` has the same for each earlier gate."""
    if gate.kind == "next":
        return bits[gate.inputs[0]].stratum
    if gate.kind == "chain":
        return chain_bits[gate.inputs[0]].stratum
    return max((of_gates[source] for source in gate.inputs), default=0)


def verify_opba(opba: Opba) -> None:
    """Checks that the strata have least solutions: each reads only lower strata, and itself monotonically."""
    reads: list[int] = []  # the highest stratum that each gate reads
    negates: list[int] = []  # the highest stratum that each gate reads under a negation
    for gate in opba.gates:
        reads.append(stratum_read(gate, opba.bits, opba.chain_bits, reads))
        if gate.kind in ("next", "chain"):
            negates.append(0)
        elif gate.kind in ("not", "xor"):
            negates.append(reads[-1])
        else:
            negates.append(max((negates[source] for source in gate.inputs), default=0))
    for index, bit in enumerate(opba.bits):
        if reads[bit.gate] > bit.stratum:
            raise Defect(("bit", index), f"a bit of stratum {bit.stratum} reads one of stratum {reads[bit.gate]}")
        if negates[bit.gate] == bit.stratum:
            raise Defect(("bit", index), f"a bit of stratum {bit.stratum} reads its own stratum under a negation")
    for index, chained in enumerate(opba.chain_bits):
        if (stratum := opba.bits[chained.bit].stratum) > chained.stratum:
            raise Defect(("chain", index), f"a chain bit of stratum {chained.stratum} reads one of stratum {stratum}")
