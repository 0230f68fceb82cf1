"""The transitions of an OPBA over one precedence matrix, computed on demand.

A state is an integer. From the low bits up: the label of beta, the bits of beta, the bits of gamma.
Every transition is a function from the later state to the earlier one.
"""

from collections.abc import Sequence

from popac.ir.common.memo import Memo
from popac.ir.opba import ALLOWED, Opba
from popac.ir.popa import Matrix


class Transitions:
    """The transition tables. A letter is a label and a bit mask over `propositions`. The tables take a later state.

    read[letter]       the earlier beta, for a push or a shift
    uncover[top]       the earlier gamma, for a pop that uncovers the label `top`
    hop[letter, top]   the earlier state, for a push whose symbol is popped at once
    """

    def __init__(self, opba: Opba, matrix: Matrix, propositions: Sequence[str]) -> None:
        self.opba = opba
        self.matrix = matrix
        self.first_bit = len(matrix.labels).bit_length()
        self.first_chain_bit = self.first_bit + len(opba.bits)
        self.label_mask = (1 << self.first_bit) - 1
        self.beta_mask = (1 << self.first_chain_bit) - 1
        atoms = {gate.name for gate in opba.gates if gate.kind == "atom"}
        self._masks = {name: 1 << index for index, name in enumerate(propositions) if name in atoms}
        self.relevant = sum(self._masks.values())
        self.read: Memo[tuple[int, int], Memo[int, int]] = Memo(self._reader)
        self.uncover: Memo[int, Memo[int, int]] = Memo(self._uncoverer)
        self.hop: Memo[tuple[tuple[int, int], int], Memo[int, int]] = Memo(self._hopper)

    def has(self, state: int, bit: int) -> bool:
        return bool(state >> (self.first_bit + bit) & 1)

    def strata(self) -> list[int]:
        """For each stratum, the mask that keeps that stratum and the strata below it."""
        strata = [bit.stratum for bit in self.opba.bits + self.opba.chain_bits]
        masks = []
        for highest in sorted(set(strata)):
            kept = [index for index, stratum in enumerate(strata, self.first_bit) if stratum <= highest]
            masks.append(self.label_mask | sum(1 << index for index in kept))
        return masks

    def describe(self, state: int) -> str:
        """A state as people read it: the label, and the bits that are set."""
        bits = [f"b{index}" for index in range(len(self.opba.bits)) if self.has(state, index)]
        gamma = state >> self.first_chain_bit
        bits += [f"c{index}" for index in range(gamma.bit_length()) if gamma >> index & 1]
        return f"{self.matrix.labels[state & self.label_mask]}{{{','.join(bits)}}}"

    def _reader(self, letter: tuple[int, int]) -> Memo[int, int]:
        label, holds = letter
        true_atoms = {self.matrix.labels[label], *(name for name, mask in self._masks.items() if holds & mask)}

        def read(later: int) -> int:
            values: list[int] = []
            for kind, sources, name in self.opba.gates:
                if kind == "or":
                    value = values[sources[0]] | values[sources[1]]
                elif kind == "and":
                    value = values[sources[0]] & values[sources[1]]
                elif kind == "not":
                    value = values[sources[0]] ^ 1
                elif kind == "next":
                    value = later >> (self.first_bit + sources[0]) & 1
                elif kind == "atom":
                    value = name in true_atoms
                elif kind == "chain":
                    value = later >> (self.first_chain_bit + sources[0]) & 1
                elif kind == "xor":
                    value = values[sources[0]] ^ values[sources[1]]
                else:
                    value = kind == "true" or self.matrix.rows[label][later & self.label_mask] in ALLOWED[kind]
                values.append(value)
            return label | sum(values[bit.gate] << index for index, bit in enumerate(self.opba.bits, self.first_bit))

        return Memo(read)

    def _uncoverer(self, top: int) -> Memo[int, int]:
        def uncover(later: int) -> int:
            if top == self.matrix.bottom:
                return 0
            relation = self.matrix.rows[top][later & self.label_mask]
            gamma = later & ~self.beta_mask
            for index, chained in enumerate(self.opba.chain_bits, self.first_chain_bit):
                if relation in ALLOWED[chained.direction] and self.has(later, chained.bit):
                    gamma |= 1 << index
            return gamma

        return Memo(uncover)

    def _hopper(self, key: tuple[tuple[int, int], int]) -> Memo[int, int]:
        letter, top = key
        read, uncover = self.read[letter], self.uncover[top]
        return Memo(lambda later: read[later & self.beta_mask] | uncover[later])
