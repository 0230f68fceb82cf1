"""States what the analyses and the executors assume of a CFG. A Defect here is a bug in the pass that made the CFG."""

from collections import Counter

from popac.ir import ast
from popac.ir.cfg import Branch, Cfg
from popac.ir.common.diagnostics import Defect


def verify_cfg(cfg: Cfg) -> None:
    """Raises a Defect unless the CFG is well formed."""
    functions = cfg.program.functions
    if not list(functions) == list(cfg.entries) == list(cfg.returns) or cfg.program.entry_name not in functions:
        raise Defect(None, "the functions are not those that have an entry and a return")
    if [index for name in functions for index in cfg.nodes_of(name)] != list(range(len(cfg.nodes))):
        raise Defect(None, "the functions do not lie one after the other")
    if cfg.origins is not None and len(cfg.origins) != len(cfg.nodes):
        raise Defect(None, "not every point has an origin")
    for name in functions:
        variables = _verified_variables(cfg, name)
        for index in cfg.nodes_of(name):
            _verify_edges(cfg, name, index)
            _verify_action(cfg, index, variables)
    _verify_loops(cfg)


def _verified_variables(cfg: Cfg, function: str) -> set[ast.Variable]:
    """The variables in scope, which must not overlap. A variable that a pass has added must have a distinct name."""
    variables = (*cfg.program.globals, *cfg.program.functions[function].variables)
    next_free_bit = 0
    for variable in sorted(variables, key=lambda variable: variable.offset):
        if variable.offset < next_free_bit:
            raise Defect(function, f"`{variable.name}` overlaps another variable of `{function}`")
        next_free_bit = variable.offset + variable.bits
    uses_of_name = Counter(variable.name for variable in variables)
    for name, _ in cfg.generated:
        if uses_of_name[name] > 1:
            raise Defect(function, f"`{function}` has several variables named `{name}`")
    return set(variables)


def _verify_edges(cfg: Cfg, function: str, index: int) -> None:
    owner, action, successors, _ = cfg.nodes[index]
    entry, last = cfg.entries[function], cfg.returns[function]
    if owner != function:
        raise Defect(index, f"p{index} lies in `{function}` but belongs to `{owner}`")
    if index in (entry, last) and action is not None:
        raise Defect(index, f"p{index} is an entry or a return, but has an action")
    expected = 2 if isinstance(action, Branch) else 1
    if len(successors) != (0 if index == last else expected):
        raise Defect(index, f"p{index} has {len(successors)} successors")
    if not all(entry < successor <= last for successor in successors):
        raise Defect(index, f"p{index} leads to the entry of its function, or out of that function")


def _verify_action(cfg: Cfg, index: int, variables: set[ast.Variable]) -> None:
    action = cfg.nodes[index].action
    for node in (action, *ast.targets_of(action)):
        for load in ast.loads_in(node):
            if load.variable not in variables:
                raise Defect(index, f"p{index} uses `{load.variable.name}`, which is not in scope")
    if ast.is_draw(action) and ast.is_silent(action):
        raise Defect(index, f"p{index} draws, but makes no position")
    if not isinstance(action, ast.Call):
        return
    callee = cfg.program.functions.get(action.callee)
    if callee is None or len(action.arguments) != len(callee.parameters):
        raise Defect(index, f"p{index} does not match any function `{action.callee}`")
    if not all(source in callee.variables for source, _ in action.results):
        raise Defect(index, f"p{index} takes a result that `{action.callee}` does not have")


def _verify_loops(cfg: Cfg) -> None:
    """Checks that each edge that does not lead forwards goes to the start of a loop, from inside that loop."""
    if not all(cfg.loops):
        raise Defect(None, "a loop is empty")
    loop_ends: dict[int, int] = {}
    for loop in cfg.loops:
        if cfg.nodes[loop.start].function != cfg.nodes[loop[-1]].function:
            raise Defect(loop.start, f"the loop at p{loop.start} leaves its function")
        loop_ends[loop.start] = max(loop.stop, loop_ends.get(loop.start, 0))
    for index, node in enumerate(cfg.nodes):
        for successor in node.successors:
            if successor <= index and index >= loop_ends.get(successor, 0):
                raise Defect(index, f"p{index} jumps back to p{successor}, but no loop holds both")
