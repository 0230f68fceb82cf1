"""Names the variables that make a model large."""

from collections import defaultdict
from typing import NamedTuple

from popac.compiler.lowering.machine import Machine
from popac.ir import ast

_MOST_NAMED = 3


class _Spread(NamedTuple):
    name: str  # as it is shown
    variable: ast.Variable
    values: int


def advice_on_size(machine: Machine, keys: list[int]) -> str:
    """What to do about a model that is too large, from a sample of its keys."""
    spreads = sorted(_spreads(machine, keys), key=lambda spread: -spread.values)
    widest = [spread for spread in spreads if spread.values > 1][:_MOST_NAMED]
    if not widest:
        return "raise --max-states"
    listing = ", ".join(f"{spread.name} ({spread.values:,})" for spread in widest)
    cure = f"if {widest[0].name} keeps growing, bound it" if widest[0].variable.type.exact else "narrow them"
    return f"the variables with the most values are {listing}; {cure}, or raise --max-states"


def _spreads(machine: Machine, keys: list[int]) -> list[_Spread]:
    """The number of values that each variable takes in these keys."""
    program, layout = machine.interpreter.cfg.program, machine.interpreter.keys
    frames_in = defaultdict(list)
    for key in keys:
        frames_in[machine.slots[key & layout.slot_mask].function].append(key >> layout.shift)
    all_frames = [frame for frames in frames_in.values() for frame in frames]

    def spread(name: str, variable: ast.Variable, frames: list[int]) -> _Spread:
        mask = variable.mask
        return _Spread(name, variable, len({frame & mask for frame in frames}))

    spreads = [spread(f"`{variable.name}`", variable, all_frames) for variable in program.globals]
    for name, function in program.functions.items():
        for variable in function.variables:
            if not variable.is_temporary:
                spreads.append(spread(f"`{variable.name}` in `{name}`", variable, frames_in[name]))
    return spreads
