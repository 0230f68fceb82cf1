"""Removes what the question cannot depend on, by strong liveness: an assignment to a dead cell reads nothing.

    if (a) { b = Bernoulli(0.3); } else { b = 1; }  c = Bernoulli(0.5);    =>    skip;  c = Bernoulli(0.5);

Whatever decides a loop, a call, an `observe` or a possible fault stays. A dead assignment keeps its position, and a
branch goes only if the question cannot tell its sides apart by their numbers of positions.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, cast

from popac.compiler.flow.liveness import Analysis, Liveness, cells, is_entry_called, overwritten, reads, union
from popac.compiler.flow.ranges import checks_in, is_safe
from popac.compiler.logic.relevance import Relevance, Spot
from popac.ir import ast
from popac.ir.cfg import Action, Branch, Cfg
from popac.ir.diagnostics import Place
from popac.ir.popa import CALL, OBS, QRY, RET, STM


class Slice(NamedTuple):
    """The CFG keeps its numbering. `seen` has the bits that the atoms read at each spot."""

    cfg: Cfg
    liveness: Liveness
    seen: dict[Spot, int]


def sliced(
    cfg: Cfg, relevance: Relevance, propositions: Sequence[ast.Proposition], observed: Sequence[ast.Expression]
) -> Slice:
    tests = dict(propositions)
    spots = [(label, function) for label in (CALL, RET, QRY, OBS, STM) for function in (None, *cfg.entries)]
    seen = {spot: union(reads(tests[name][spot[1]]) for name in relevance.asked.get(spot, ())) for spot in spots}
    outside = seen[OBS, None] | seen[STM, None]
    shown = [_shown_at(index, cfg, seen, outside) for index in range(len(cfg.points))]
    analysis = _Strong(cfg, shown, seen[STM, None] | union(map(reads, observed)), relevance, seen)
    analysis.run()
    points = [
        point._replace(
            action=action, successors=point.successors if isinstance(action, Branch) else point.successors[:1]
        )
        if action is not point.action
        else point
        for point, action in zip(cfg.points, analysis.actions, strict=True)
    ]
    visible = {None: outside} | {function: seen[QRY, function] | seen[OBS, function] for function in cfg.entries}
    final_tests = [tests[name][None] for label in (OBS, STM) for name in sorted(relevance.asked.get((label, None), ()))]
    return Slice(
        cfg._replace(points=points), analysis.liveness(visible, None if is_entry_called(cfg) else final_tests), seen
    )


def _shown_at(index: int, cfg: Cfg, seen: Mapping[Spot, int], outside: int) -> int:
    function, action, successors, _ = cfg.points[index]
    mask = seen[STM, function]
    if action is None:
        return mask | seen[CALL if successors else RET, function]
    if isinstance(action, ast.Call) and action.is_query:
        return mask | seen[QRY, function] | seen[OBS, function]
    # An uncaught failure shows the globals as they were here.
    return mask | outside if function == cfg.program.entry_name and isinstance(action, ast.Call | ast.Observe) else mask


class _Strong(Analysis):
    """`actions` starts with all that can be dropped, and each one comes back for good once it is needed."""

    def __init__(self, cfg: Cfg, shown: list[int], final: int, relevance: Relevance, seen: Mapping[Spot, int]) -> None:
        super().__init__(cfg, shown, final)
        self.relevance = relevance
        self.actions: list[Action] = [point.action for point in cfg.points]
        self._heads = {loop.start for loop in cfg.loops}
        self._kept: dict[int, int] = {}  # what each branch or assignment that is needed in full reads
        self._follows_stm = _follows_quiet_stm(cfg, seen) if relevance.sees_gaps else []
        # From each point, the next one that is still there, and the number of positions on the way.
        self._next = [(index, 0) for index in range(len(cfg.points))]

    def update(self, index: int) -> bool:
        point, needed = self.cfg.points[index], self.after(index)
        if index in self.constant_calls:
            return self.set_live(index, self.before_call(index, cast(ast.Call, point.action), needed))
        action, onward = point.action, (index, 0)
        if isinstance(action, ast.Call):
            self.actions[index] = call = self._call(action, needed)
            needed = self.before_call(index, call, needed)
        elif isinstance(action, Branch):
            if index not in self._kept and (checks_in(action.condition) or self._sides_differ(index)):
                self._kept[index] = reads(action)
            self.actions[index] = action if index in self._kept else None
            needed |= self._kept.get(index, 0)
            onward = onward if index in self._kept else self._next[point.successors[0]]
        elif isinstance(action, ast.Assign | ast.Skip):
            self.actions[index], needed = rest, _ = self._assignment(index, action, needed)
            if isinstance(rest, ast.Skip) and not rest.evaluated:
                target, positions = self._next[point.successors[0]]
                onward = target, positions + (not rest.is_silent)
        else:
            needed |= reads(action)
        before, self._next[index] = self._next[index], (index, 0) if index in self._heads else onward
        return self.set_live(index, needed) or before != self._next[index]

    def _sides_differ(self, index: int) -> bool:
        point = self.cfg.points[index]
        (first, some), (second, others) = (self._next[successor] for successor in point.successors)
        if first != second or point.function in self.relevance.stepwise:
            return (first, some) != (second, others)
        return self.relevance.sees_gaps and not self._follows_stm[index] and bool(some) != bool(others)

    def _assignment(self, index: int, action: ast.Assign | ast.Skip, after: int) -> tuple[Action, int]:
        """What is left of it, and what is live before that."""
        if isinstance(action, ast.Skip):
            rest = action if action.is_costly else _skip(action.evaluated, action.is_silent)
            return rest, after | reads(rest)
        target, value = action.target, action.value
        wanted = after & cells(target)
        if index not in self._kept:
            if not wanted and (not isinstance(value, ast.Distribution) or is_safe(value)):
                rest = _skip((target,) if isinstance(value, ast.Distribution) else (target, value), action.is_silent)
                return rest, after | reads(rest)
            if wanted != cells(target) and (update := _in_place(action, wanted)):
                return update[0], after | update[1]
            self._kept[index] = reads(action)
        return action, after & ~overwritten(target) | self._kept[index]

    def _call(self, call: ast.Call, after: int) -> ast.Call:
        """Without the arguments and the results that nothing needs."""
        at_entry, parameters = (
            self.live[self.cfg.entries[call.callee]],
            self.cfg.program.functions[call.callee].parameters,
        )
        arguments = tuple(
            argument if at_entry & parameter.mask or checks_in(argument) else ast.Constant(0, parameter.type)
            for argument, parameter in zip(call.arguments, parameters, strict=True)
        )
        results = tuple(pair for pair in call.results if after & cells(pair[1]) or checks_in(pair[1]))
        return call._replace(arguments=arguments, results=results)


def _skip(expressions: Sequence[ast.Expression], is_silent: bool) -> ast.Skip:
    return ast.Skip(tuple([check for own in expressions for check in checks_in(own)]), is_silent=is_silent)


def _in_place(action: ast.Assign, wanted: int) -> tuple[ast.Assign, int] | None:
    """`a[i] = a[i] + 1` needs `i` and the live cells only, if the others are skipped. Gives that, and its other
    reads."""
    target, value = action.target, action.value
    variable, subscript = target.variable, target.subscript
    if subscript is None or target.row_length or isinstance(value, ast.Distribution):
        return None
    own, length = _placeless(target), variable.length or 0
    index = ast.checked_subscript(target)
    if any(_placeless(check) != _placeless(index) for check in checks_in(value)):
        return None
    others = union(cells(load) for load in ast.loads_in(value) if _placeless(load) != own)
    flags = tuple([wanted >> variable.offset + at * variable.type.width & 1 for at in range(length)])
    is_live = ast.Lookup(ast.Table("is_live", (length,), flags, ast.INTEGER), index)
    guarded = ast.Operation("?:", (is_live, value, ast.Constant(0, target.type)), ast.INTEGER, action.place)
    return action._replace(value=guarded), others | reads(subscript)


def _placeless(node: object) -> object:
    if isinstance(node, Place):
        return None
    return (type(node), *map(_placeless, node)) if isinstance(node, tuple) and not isinstance(node, ast.Table) else node


def _follows_quiet_stm(cfg: Cfg, seen: Mapping[Spot, int]) -> list[bool]:
    """For each point, whether the last position is surely a `stm` with the letter that another would have here."""
    follows = [True] * len(cfg.points)
    for loop in cfg.loops:
        follows[loop.start] = False
    for index, (function, action, successors, _) in enumerate(cfg.points):
        is_loud = isinstance(action, ast.Assign) and cells(action.target) & seen[STM, function]
        is_stm = isinstance(action, ast.Assign | ast.Skip) and not action.is_silent
        if is_loud or action is None or isinstance(action, ast.Call) or not (is_stm or follows[index]):
            for successor in successors:
                follows[successor] = False
    return follows
