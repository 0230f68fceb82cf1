"""Stops each run at the position that settles a formula such as `F p`, `G p` or `p U q`.

From there on the run stays at the key `halt`. The run still counts, with its whole probability, but its positions are
made up: no proposition is evaluated there, and nothing but that formula's verdict may be read from such a model.
"""

from collections.abc import Callable, Iterable
from functools import cache

from popac.compiler.logic.residual import verdict_here
from popac.compiler.lowering.machine import Machine, Outcomes, Slot
from popac.ir.common.memo import Memo
from popac.ir.formula import Formula
from popac.ir.popa import CALL_MATRIX, ONE, STM, names_in


class HaltingMachine:
    is_fitted = True

    def __init__(self, machine: Machine, formula: Formula) -> None:
        self.interpreter = machine.interpreter
        self.propositions = machine.propositions
        self.start = machine.start
        self.slots: Memo[int, Slot] = Memo(self._slot)
        self._machine, self._formula = machine, formula
        self._is_settled = cache(self._settles)
        keys = self.interpreter.keys
        self.halt = halt = keys.new_slot(0)
        self._stay: Outcomes = ((halt, ONE),)
        self.slots[halt] = Slot(STM, lambda valuation: 0, lambda valuation: keys.pad, lambda valuation, key: self._stay)

    def hidden_work(self) -> int:
        return self._machine.hidden_work()

    def hidden_keys(self) -> Iterable[int]:
        return self._machine.hidden_keys()

    def pause_when(self, is_out_of_work: Callable[[], bool]) -> None:
        self._machine.pause_when(is_out_of_work)

    def _slot(self, index: int) -> Slot:
        slot = self._machine.slots[index]
        label, letter, move, pop = slot.label, slot.letter, slot.move, slot.pop
        halt, stay, is_settled = self.halt, self._stay, self._is_settled
        return slot._replace(
            move=lambda valuation: halt if is_settled(label, letter(valuation)) else move(valuation),
            pop=lambda valuation, key: stay if key == halt else pop(valuation, key),
        )

    def _settles(self, label: int, letter: int) -> bool:
        true_atoms = {CALL_MATRIX.labels[label], *names_in(letter, self.propositions)}
        return verdict_here(self._formula, lambda atom: atom in true_atoms) is not None
