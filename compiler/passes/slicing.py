"""Removes what the question cannot depend on, by strong liveness: an assignment to a dead cell reads nothing.

    if (a) { b = Bernoulli(0.3); } else { b = 1; }  c = Bernoulli(0.5);    =>    skip;  c = Bernoulli(0.5);

Whatever decides a loop, a call, an `observe` or a possible fault stays. A dead assignment keeps its position, and a
branch is removed only if the question cannot tell its sides apart by their numbers of positions.

A dead store cannot overflow, so the slice may hold runs that the whole program would truncate. These are true runs:
faults are found from the ranges of mathematical integers.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from popac.compiler.flow.liveness import FinalTests, LivenessAnalysis, cells, overwritten, reads, union
from popac.compiler.flow.observation import Observation
from popac.compiler.flow.ranges import checks_in, is_safe
from popac.compiler.passes.builder import with_actions
from popac.compiler.passes.unit import PassContext, Unit
from popac.ir import ast
from popac.ir.cfg import Action, Branch, Cfg, Site
from popac.ir.common.diagnostics import Place
from popac.ir.popa import OBS, QRY, STM

# The prefix of the name of a table that tells the guard of an update which cells of the array are live.
_LIVE_CELLS = "$is_live"


class _Onward(NamedTuple):
    """From a CFG node, the next node that the slice still has, and the number of positions on the way."""

    node: int
    positions: int = 0


def slice_unit(unit: Unit, context: PassContext) -> Unit:
    """The part of a program that the question depends on, with its liveness."""
    cfg, observation = unit.cfg, unit.observation
    if unit.liveness:
        return unit  # Nothing has changed since the last slicing.
    analysis = _StrongLiveness(cfg, observation)
    analysis.run()
    changed = {index: action for index, action in enumerate(analysis.actions) if action is not cfg.nodes[index].action}

    bits_read = observation.bits_read
    visible = {function: bits_read[QRY, function] | bits_read[OBS, function] for function in (None, *cfg.entries)}
    visible[None] |= bits_read[STM, None]
    final_tests = None
    if not cfg.is_entry_called:
        after_return = observation.tests_at(STM, None)
        only_at_obs = [test for test in observation.tests_at(OBS, None) if test not in after_return]
        final_tests = FinalTests(after_return, only_at_obs + after_return)
    return unit._replace(cfg=with_actions(cfg, changed), liveness=analysis.liveness(visible, final_tests))


class _StrongLiveness(LivenessAnalysis):
    """The analysis.

    `actions` starts without all that can be dropped, and each action comes back for good once it is needed.
    """

    def __init__(self, cfg: Cfg, observation: Observation) -> None:
        relevance, bits_read = observation.relevance, observation.bits_read
        shown = [observation.bits_shown_at(node, cfg.program.entry_name) for node in cfg.nodes]
        super().__init__(cfg, shown, observation.bits_after_return)
        self.actions: list[Action] = [node.action for node in cfg.nodes]
        self._relevance = relevance
        self._loop_heads = {loop.start for loop in cfg.loops}
        self._kept: dict[int, int] = {}  # what each branch or assignment that is needed in full reads
        self._follows_same_stm = _follows_same_stm(cfg, bits_read) if relevance.sees_gaps else []
        self._onward = [_Onward(index) for index in range(len(cfg.nodes))]

    def update(self, index: int) -> bool:
        node, needed = self.cfg.nodes[index], self.live_after(index)
        action, onward = node.action, _Onward(index)
        if isinstance(action, ast.Call):
            if index not in self.constant_calls:
                action = self.actions[index] = self._sliced_call(action, needed)
            needed = self.live_before_call(index, action, needed)
        elif isinstance(action, Branch):
            if index not in self._kept and (checks_in(action.condition) or self._sides_differ(index)):
                self._kept[index] = reads(action)
            if index in self._kept:
                self.actions[index] = action
                needed |= self._kept[index]
            else:
                self.actions[index] = None
                onward = self._onward[node.successors[0]]
        elif isinstance(action, ast.Assign | ast.Skip):
            remains, needed = self._sliced_assignment(index, action, needed)
            self.actions[index] = remains
            if isinstance(remains, ast.Skip) and not remains.evaluated:
                onward = self._onward[node.successors[0]]
                if not remains.is_silent:
                    onward = _Onward(onward.node, onward.positions + 1)
        else:
            needed |= reads(action)
        has_changed = self.set_live(index, needed)
        # The head of a loop always stays, since the loop may never end.
        if index not in self._loop_heads and onward != self._onward[index]:
            self._onward[index] = onward
            return True
        return has_changed

    def _sides_differ(self, index: int) -> bool:
        """Whether the question could tell the two sides of a branch apart."""
        node = self.cfg.nodes[index]
        then, otherwise = (self._onward[successor] for successor in node.successors)
        if then.node != otherwise.node or node.function in self._relevance.stepwise:
            return then != otherwise
        is_one_side_empty = bool(then.positions) != bool(otherwise.positions)
        return self._relevance.sees_gaps and is_one_side_empty and not self._follows_same_stm[index]

    def _sliced_assignment(self, index: int, action: ast.Assign | ast.Skip, live_after: int) -> tuple[Action, int]:
        """What is left of an assignment, and what is live before the assignment."""
        if isinstance(action, ast.Skip):
            skip = action if action.counter else _only_checks(action.evaluated, action.is_silent)
            return skip, live_after | reads(skip)
        action = _without_guard(action)
        if index not in self._kept:
            live_cells = live_after & cells(action.target)
            if not live_cells and (dead := _without_store(action)):
                return dead, live_after | reads(dead)
            if live_cells != cells(action.target) and (update := _of_live_cells(action, live_cells)):
                guarded, other_reads = update
                return guarded, live_after | other_reads
            self._kept[index] = reads(action)
        return action, live_after & ~overwritten(action.target) | self._kept[index]

    def _sliced_call(self, call: ast.Call, live_after: int) -> ast.Call:
        """The call without the arguments and the results that nothing needs."""
        live_at_entry = self.live[self.cfg.entries[call.callee]]
        parameters = self.cfg.program.functions[call.callee].parameters
        arguments = [
            argument if live_at_entry & parameter.mask or checks_in(argument) else ast.Constant(0, parameter.type)
            for argument, parameter in zip(call.arguments, parameters, strict=True)
        ]
        results = [
            (source, target) for source, target in call.results if live_after & cells(target) or checks_in(target)
        ]
        return call._replace(arguments=tuple(arguments), results=tuple(results))


def _without_store(assignment: ast.Assign) -> ast.Skip | None:
    """What must remain of an assignment to a dead cell. None for a draw that can fault, which stays whole."""
    if not isinstance(assignment.value, ast.Distribution):
        return _only_checks((assignment.target, assignment.value), assignment.is_silent)
    if is_safe(assignment.value):
        return _only_checks((assignment.target,), assignment.is_silent)
    return None


def _only_checks(expressions: Sequence[ast.Expression], is_silent: bool) -> ast.Skip:
    checks = [check for expression in expressions for check in checks_in(expression)]
    return ast.Skip(tuple(checks), is_silent=is_silent)


def _of_live_cells(assignment: ast.Assign, live_cells: int) -> tuple[ast.Assign, int] | None:
    """An update such as `a[i] = a[i] + 1` that skips the dead cells, and the bits that it reads beside its own cell."""
    target, value = assignment.target, assignment.value
    if target.subscript is None or target.row_length or isinstance(value, ast.Distribution):
        return None
    index = ast.checked_subscript(target)
    # A dead cell's value is not evaluated, so the value must have no fault that the store does not have too.
    if any(_placeless(check) != _placeless(index) for check in checks_in(value)):
        return None
    other_loads = [load for load in ast.loads_in(value) if _placeless(load) != _placeless(target)]
    offsets = range(target.variable.offset, target.variable.offset + target.variable.bits, target.type.width)
    flags = ast.Table(
        f"{_LIVE_CELLS}{assignment.place.line}.{target.variable.name}",
        (index.length,),
        tuple([live_cells >> offset & 1 for offset in offsets]),
        ast.INTEGER,
    )
    operands = ast.Lookup(flags, index), value, ast.Constant(0, target.type)
    guarded = assignment._replace(value=ast.Operation("?:", operands, ast.INTEGER, assignment.place))
    return guarded, union(map(cells, other_loads)) | reads(target.subscript)


def _without_guard(assignment: ast.Assign) -> ast.Assign:
    """The update as it was before an earlier slicing guarded it, so that guards do not pile up."""
    match assignment.value:
        case ast.Operation("?:", (ast.Lookup(table), value, _)) if table.name.startswith(_LIVE_CELLS):
            return assignment._replace(value=value)
    return assignment


def _placeless(node: object) -> object:
    """A form in which nodes are equal wherever they were written."""
    if isinstance(node, Place):
        return None
    if isinstance(node, tuple) and not isinstance(node, ast.Table):
        return (type(node), *map(_placeless, node))
    return node


def _follows_same_stm(cfg: Cfg, bits_read: Mapping[Site, int]) -> list[bool]:
    """For each CFG node, whether the last position is surely a `stm` with the letter that a `stm` would have here."""
    follows = [True] * len(cfg.nodes)
    for loop in cfg.loops:
        follows[loop.start] = False
    for index, (function, action, successors, _) in enumerate(cfg.nodes):
        changes_letter = isinstance(action, ast.Assign) and cells(action.target) & bits_read[STM, function]
        is_call_or_entry = action is None or isinstance(action, ast.Call)
        is_stm = isinstance(action, ast.Assign | ast.Skip) and not action.is_silent
        if changes_letter or is_call_or_entry or not (is_stm or follows[index]):
            for successor in successors:
                follows[successor] = False
    return follows
