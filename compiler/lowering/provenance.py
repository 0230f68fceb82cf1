"""Ties the states of a pOPA to the program that it came from."""

from collections.abc import Iterable
from typing import NamedTuple

from popac.compiler.lowering.machine import Machine, Slot
from popac.ir import ast
from popac.ir.common.diagnostics import Place
from popac.ir.common.memo import Memo
from popac.ir.popa import RET, Origin

_LONGEST_SHOWN_ARRAY = 32


class Provenance(NamedTuple):
    machine: Machine
    keys: list[int]  # the machine's key for each state
    visible: Memo[str | None, list[ast.Variable]]  # the variables that each function shows

    def valuation(self, state: int) -> int:
        return self.keys[state] >> self.machine.interpreter.keys.shift

    def slot_number(self, state: int) -> int:
        return self.keys[state] & self.machine.interpreter.keys.slot_mask

    def slot(self, state: int) -> Slot:
        return self.machine.slots[self.slot_number(state)]

    def origin(self, state: int) -> Origin:
        slot = self.slot(state)
        variables = variable_texts(self.visible[slot.function], self.valuation(state), slot.shown_bits)
        return Origin(slot.function or slot.callee or "", slot.place and slot.place.line, variables)

    def is_made_up(self, state: int) -> bool:
        """Whether a state is the `call` or the `ret` of a level, and so no position of the program."""
        slot = self.slot(state)
        function = slot.function if slot.label == RET else slot.callee
        return function is not None and self.machine.interpreter.cfg.program.functions[function].is_level

    def place(self, state: int) -> Place | None:
        return self.slot(state).place


def variable_texts(variables: Iterable[ast.Variable], valuation: int, live: int) -> tuple[str, ...]:
    """The live variables, each as `name=value`. `_` is a dead array element."""
    return tuple(
        [f"{variable.name}={_value(variable, valuation, live)}" for variable in variables if variable.mask & live]
    )


def _value(variable: ast.Variable, valuation: int, live: int) -> str:
    offsets = range(variable.offset, variable.offset + variable.bits, variable.type.width)
    cells = [
        str(variable.type.wrap(valuation >> offset)) if live >> offset & 1 else "_"
        for offset in offsets[:_LONGEST_SHOWN_ARRAY]
    ]
    if len(offsets) > _LONGEST_SHOWN_ARRAY:
        return f"[{','.join(cells)},...]"
    for length in reversed(variable.shape):
        cells = [f"[{','.join(cells[start : start + length])}]" for start in range(0, len(cells), length)]
    return cells[0]
