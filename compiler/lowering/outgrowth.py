"""Tells a model that looks infinite from one that is merely large, so that only the first pays for a proof."""

from popac.compiler.lowering.exploration import Exploration
from popac.compiler.optimise.stops import has_only_counted_loops
from popac.ir import ast

_SAMPLE = 200
# From this much work on, the search costs little beside what has been spent.
_MUCH_WORK = 15_000
# The search takes far longer if many cells are live at once.
_MUCH_WORK_WITH_MANY_CELLS = 250_000
_FEW_CELLS = 6
_MARGIN = 4
_NEGLIGIBLE = 1e-12
_LIGHT = 1e-8


def looks_infinite(exploration: Exploration, propositions: list[ast.Proposition]) -> bool:
    """Whether an `int` has got far beyond every number in the program, or the model is unlikely to become whole."""
    most_bits = max(live.bit_count() for live in exploration.machine.interpreter.liveness.live)
    much_work = _MUCH_WORK if most_bits <= _FEW_CELLS * ast.INT.width else _MUCH_WORK_WITH_MANY_CELLS
    if exploration.obstacle or exploration.work >= much_work or exploration.greatest_mass < _NEGLIGIBLE:
        return True
    return _has_outgrown_the_program(exploration, propositions)


def may_be_whole(exploration: Exploration, propositions: list[ast.Proposition]) -> bool:
    """Whether the model looks large but finite, and no part of it is likely to be enough."""
    if not exploration.machine.interpreter.is_open_ended:
        return True
    if exploration.obstacle or 0 < exploration.greatest_mass < _LIGHT:
        return False
    return has_only_counted_loops(exploration.machine.interpreter.cfg) or not _has_outgrown_the_program(
        exploration, propositions
    )


def _has_outgrown_the_program(exploration: Exploration, propositions: list[ast.Proposition]) -> bool:
    machine = exploration.machine
    cfg, keys = machine.interpreter.cfg, machine.interpreter.keys
    texts = [*(point.action for point in cfg.points), *(test for _, tests in propositions for test in tests.values())]
    numbers = [abs(node.value) for text in texts for node in ast.nodes_in(text) if isinstance(node, ast.Constant)]
    far = 2 * max(numbers, default=0) + _MARGIN
    for key in exploration.latest_keys(_SAMPLE):
        function = machine.slots[key & keys.slot_mask].function
        variables = cfg.program.functions[function].variables if function else ()
        for variable in (*cfg.program.globals, *variables):
            if variable.type.exact and abs(variable.type.wrap(key >> keys.shift >> variable.offset)) > far:
                return True
    return False
