"""The CFG nodes at which a segment ends, so that a collapse can look at its valuations."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from popac.compiler.execute.keys import Keys
from popac.compiler.flow.liveness import cells
from popac.compiler.flow.observation import Observation
from popac.ir import ast
from popac.ir.cfg import Branch, Cfg
from popac.ir.popa import STM


class Stops(NamedTuple):
    draws: set[int]
    visible: set[int]  # what the question sees: returns, failures, overflows, visible calls and rewards
    letter_changes: set[int]  # where the letter of a `stm` may just have changed
    loops_around: dict[int, list[range]]  # for each CFG node, from the inside out
    open_loops: set[range]  # the loops that no counter ends
    all: set[int]


def stops_of(
    cfg: Cfg, observation: Observation, invisible_calls: Collection[int], tables: Collection[int], keys: Keys
) -> Stops:
    """The stops of a CFG. `tables` are the CFG nodes with a jump table."""
    draws, letter_changes = set(), set()
    visible = {keys.fail, keys.abort, keys.beyond}
    for index, (function, action, successors, _) in enumerate(cfg.nodes):
        is_visible_call = isinstance(action, ast.Call) and index not in invisible_calls
        if not successors or is_visible_call or ast.is_costly(action):
            visible.add(index)
        if ast.is_draw(action):
            draws.add(index)
        bits_read = observation.bits_read[STM, function]
        if bits_read and any(cells(target) & bits_read for target in ast.targets_of(action)):
            letter_changes.add(successors[0])
    loops_around = defaultdict(list)
    for loop in cfg.loops:
        for index in loop:
            loops_around[index].append(loop)
    pauses = {*draws, *invisible_calls, *letter_changes, *tables}
    for loop in cfg.loops:
        if _can_overtake(cfg, loop, pauses, loops_around):
            pauses.add(loop.start)
    open_loops = {loop for loop in cfg.loops if not _is_counted(cfg, loop)}
    return Stops(draws, visible, letter_changes, loops_around, open_loops, pauses | visible)


def has_only_counted_loops(cfg: Cfg) -> bool:
    return all(_is_counted(cfg, loop) for loop in cfg.loops)


def _is_counted(cfg: Cfg, loop: range) -> bool:
    """Whether each turn moves a variable by a constant toward the bound in its test, as a `for` does."""
    test = cfg.nodes[loop.start].action
    for node in ast.nodes_in(test) if isinstance(test, Branch) else ():
        match node:
            case ast.Operation("<" | "<=" | ">" | ">=" as comparison, (ast.Load(variable), _)):
                if _steady_step(cfg, loop, variable) == ("+" if comparison in ("<", "<=") else "-"):
                    return True
    return False


def _steady_step(cfg: Cfg, loop: range, variable: ast.Variable) -> str | None:
    """`+` or `-`, if each turn of a loop changes a variable just once, and by a constant."""
    actions = {index: cfg.nodes[index].action for index in loop}
    stores = [index for index in loop if variable in [target.variable for target in ast.targets_of(actions[index])]]
    if len(stores) != 1:
        return None
    (store,) = stores
    jumps = [target for index in range(loop.start, store) for target in cfg.nodes[index].successors]
    if any(target == loop.start or store < target < loop.stop for target in jumps):
        return None
    assignment = actions[store]
    if not isinstance(assignment, ast.Assign):
        return None
    match _unconverted(assignment.value):
        case ast.Operation("+" | "-" as symbol, (left, ast.Constant(step))) if step > 0:
            old_value = _unconverted(left)
            if isinstance(old_value, ast.Load) and old_value.variable == variable:
                return symbol
    return None


def _unconverted(value: ast.Expression | ast.Distribution) -> ast.Expression | ast.Distribution:
    return value.operand if isinstance(value, ast.Convert) else value


def _can_overtake(cfg: Cfg, loop: range, pauses: set[int], loops_around: Mapping[int, Sequence[range]]) -> bool:
    """Whether a valuation in its next turn of a loop could pass a valuation that is still in this turn.

    The two would then fail to meet.
    """
    pauses_inside = [index for index in loop if index in pauses]
    if any(loops_around[index][0] != loop for index in pauses_inside):
        return True
    # The CFG nodes that a valuation reaches from the head of the loop without a pause, and the nodes from which it
    # returns to the head without a pause.
    after_head, before_head = {loop.start}, set()
    for index in loop:
        if index in after_head and index not in pauses:
            after_head.update(cfg.nodes[index].successors)
    for index in reversed(loop):
        for successor in cfg.nodes[index].successors:
            if successor == loop.start or (successor in before_head and successor not in pauses):
                before_head.add(index)
    earliest_last_pause = min(before_head.intersection(pauses_inside), default=loop.stop)
    latest_first_pause = max(after_head.intersection(pauses_inside), default=0)
    return earliest_last_pause < latest_first_pause
