"""Tells a model that looks infinite from a model that is merely large, so that only the first pays for a proof."""

from collections.abc import Iterable, Sequence

from popac.compiler.lowering.exploration import Exploration
from popac.ir import ast
from popac.ir.cfg import Cfg
from popac.ir.graph import INITIAL

SAMPLE = 200
# From this much work on, the search for a proof costs little beside what has been spent.
_MUCH_WORK = 15_000
# The search takes far longer if many cells are live at once.
_MUCH_WORK_WITH_MANY_CELLS = 250_000
_FEW_CELLS = 6
_MARGIN = 4
_NEGLIGIBLE = 1e-12


def looks_infinite(exploration: Exploration, propositions: Sequence[ast.Proposition]) -> bool:
    """Whether an `int` has got far beyond every number in the program, or the model is unlikely to become whole."""
    most_bits = max(live.bit_count() for live in exploration.machine.interpreter.liveness.live)
    much_work = _MUCH_WORK if most_bits <= _FEW_CELLS * ast.INT.width else _MUCH_WORK_WITH_MANY_CELLS
    if exploration.obstacle or exploration.extent >= much_work:
        return True
    tests = [test for _, by_function in propositions for test in by_function.values()]
    return has_outgrown(exploration.machine.interpreter.cfg, tests, exploration.latest_valuations(SAMPLE))


def has_unlikely_frontier(exploration: Exploration) -> bool:
    """Whether the unexplored nodes seem negligible. The estimate leaves out cycles, so it can be far too low."""
    # Until some run has ended, all runs may be circling among the explored nodes.
    return exploration.greatest_mass < _NEGLIGIBLE and bool(exploration.search.graph.supports[INITIAL])


def has_outgrown(cfg: Cfg, tests: Sequence[ast.Expression], valuations: Iterable[tuple[str | None, int]]) -> bool:
    """Whether one of these valuations, each with its function, has an `int` far beyond every number in the texts."""
    texts = [*(cfg_node.action for cfg_node in cfg.nodes), *tests]
    numbers = [abs(node.value) for text in texts for node in ast.nodes_in(text) if isinstance(node, ast.Constant)]
    numbers += [abs(cfg.program.initial_value(variable)) for variable in cfg.program.initial]
    far = 2 * max(numbers, default=0) + _MARGIN
    for function, valuation in valuations:
        variables = cfg.program.functions[function].variables if function else ()
        for variable in (*cfg.program.globals, *variables):
            if variable.type.exact and not variable.is_temporary and abs(variable.value_in(valuation)) > far:
                return True
    return False
