"""Interprocedural liveness and callee footprints, as bit masks over frames.

    x = 1; f(); y = x;    =>    y is dead throughout, and x waits in the caller's state while f runs

States that differ only in dead bits behave alike, so lowering zeroes those bits.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple

from popac.ir import ast
from popac.ir.cfg import Cfg


class Liveness(NamedTuple):
    live: list[int]  # before each point
    visible: dict[str | None, int]  # what propositions read at a function's positions; None is no function
    written: dict[str, int]  # the globals that a call of the function may change
    results: dict[str, int]  # what callers need of its final frame
    arguments: dict[int, int]  # what each call point needs to start its callee
    # If given, all that matters about the variables once the entry function is left. Without it, a program that counts
    # in a global which the formula reads would have an exit for each count, and quadratically many equations.
    final_tests: list[ast.Expression] | None = None


def everything_live(cfg: Cfg) -> Liveness:
    """The answer of -O0."""
    program = cfg.program
    shared = program.global_mask
    frames = {
        name: shared | union(variable.mask for variable in function.variables)
        for name, function in program.functions.items()
    }
    live = [frames[point.function] for point in cfg.points]
    visible = {name: frames[name] if name else shared for name in (None, *frames)}
    return Liveness(live, visible, dict.fromkeys(frames, shared), frames, dict(enumerate(live)))


def analyse_liveness(cfg: Cfg, propositions: Sequence[ast.Proposition], observed: Sequence[ast.Expression]) -> Liveness:
    """`observed` are expressions to be evaluated when the entry function returns."""
    program = cfg.program
    visible: dict[str | None, int] = dict.fromkeys((None, *program.functions), 0)
    for proposition in propositions:
        for function, test in proposition.tests.items():
            visible[function] |= reads(test)
    # The positions after the run, which belong to no function, show globals that come from the entry function.
    visible[program.entry_name] |= visible[None]
    analysis = Analysis(
        cfg, [visible[point.function] for point in cfg.points], visible[None] | union(map(reads, observed))
    )
    analysis.run()
    final_tests = [tests[None] for _, tests in propositions if None in tests]
    return analysis.liveness(visible, None if is_entry_called(cfg) or observed else final_tests)


def is_entry_called(cfg: Cfg) -> bool:
    return any(isinstance(own.action, ast.Call) and own.action.callee == cfg.program.entry_name for own in cfg.points)


class Analysis:
    """The backward fixed point. `shown[p]` is live at point p whatever follows, and `final` when the run ends."""

    def __init__(self, cfg: Cfg, shown: list[int], final: int) -> None:
        self.cfg, self.shown, self.shared = cfg, shown, cfg.program.global_mask
        self.live = [0] * len(cfg.points)
        self.written = _footprints(cfg, self.shared)
        self.results = dict.fromkeys(cfg.entries, 0) | {cfg.program.entry_name: final}
        self.arguments: dict[int, int] = {}
        self.constant_calls = {index for index, point in enumerate(cfg.points) if _is_constant_call(point.action)}
        self._waiting = set(range(len(cfg.points)))
        self._queue = list(range(1 - len(cfg.points), 1))  # Negated, so that later points come first.
        self._current, self._next_round = 0, list[int]()

    def liveness(self, visible: dict[str | None, int], final_tests: list[ast.Expression] | None) -> Liveness:
        return Liveness(self.live, visible, self.written, self.results, self.arguments, final_tests)

    def run(self) -> None:
        cfg, dependents = self.cfg, defaultdict(list)
        for index, point in enumerate(cfg.points):
            for successor in point.successors:
                dependents[successor].append(index)
            if isinstance(point.action, ast.Call):
                dependents[cfg.entries[point.action.callee]].append(index)
        while self._queue or self._next_round:
            if not self._queue:
                self._queue, self._next_round = sorted(self._next_round), []
            self._current = index = -heapq.heappop(self._queue)
            self._waiting.remove(index)
            if self.update(index):
                for dependent in dependents[index]:
                    self._schedule(dependent)

    def update(self, index: int) -> bool:
        """Whether anything has changed."""
        point, needed = self.cfg.points[index], self.after(index)
        if isinstance(point.action, ast.Call):
            needed = self.before_call(index, point.action, needed)
        elif isinstance(point.action, ast.Assign):
            needed = needed & ~overwritten(point.action.target) | reads(point.action)
        else:
            needed |= reads(point.action)
        return self.set_live(index, needed)

    def after(self, index: int) -> int:
        function, _, successors, _ = self.cfg.points[index]
        return self.live[successors[0]] | self.live[successors[-1]] if successors else self.results[function]

    def set_live(self, index: int, needed: int) -> bool:
        before = self.live[index]
        self.live[index] = needed | self.shown[index] | before
        return self.live[index] != before

    def before_call(self, index: int, call: ast.Call, after: int) -> int:
        callee, cfg = call.callee, self.cfg
        written, at_entry = self.written[callee], self.live[cfg.entries[callee]]
        wanted, needed = _copied_out(call, after) if call.results else (0, after)
        wanted |= needed & written
        if wanted & ~self.results[callee]:
            self.results[callee] |= wanted
            self._schedule(cfg.returns[callee])
        passed = at_entry & self.shared
        if index not in self.constant_calls:
            passed |= _copied_in(call, cfg.program.functions[callee], at_entry)
        self.arguments[index] = passed
        return needed & ~written | passed

    def _schedule(self, index: int) -> None:
        if index not in self._waiting:
            self._waiting.add(index)
            if index < self._current:
                heapq.heappush(self._queue, -index)
            else:
                self._next_round.append(-index)


def reads(node: object) -> int:
    """The bits that an expression or a distribution may read."""
    mask = cells(node) if isinstance(node, ast.Load) else 0
    for part in ast.parts_of(node):
        if type(part) is not ast.Constant:
            mask |= reads(part)
    return mask


def cells(load: ast.Load) -> int:
    """The bits that a load may touch."""
    variable, subscript = load.variable, load.subscript
    if isinstance(subscript, ast.Constant) and 0 <= subscript.value < (variable.length or 0):
        return (1 << load.bits) - 1 << variable.offset + subscript.value * variable.type.width
    return variable.mask


def overwritten(target: ast.Load) -> int:
    """The bits that an assignment surely sets."""
    return cells(target) if isinstance(target.subscript, ast.Constant | None) else 0


def _footprints(cfg: Cfg, shared: int) -> dict[str, int]:
    written = dict.fromkeys(cfg.entries, 0)
    callers = defaultdict(set)
    for function, action, _, _ in cfg.points:
        if isinstance(action, ast.Assign):
            written[function] |= cells(action.target) & shared
        elif isinstance(action, ast.Call):
            for _, target in action.results:
                written[function] |= cells(target) & shared
            callers[action.callee].add(function)
    work = list(written)
    while work:
        callee = work.pop()
        for caller in callers[callee]:
            if written[callee] & ~written[caller]:
                written[caller] |= written[callee]
                work.append(caller)
    return written


def _is_constant_call(action: object) -> bool:
    """Whether it passes nothing but constants, and takes nothing back."""
    return isinstance(action, ast.Call) and not action.results and {*map(type, action.arguments)} <= {ast.Constant}


def _copied_out(call: ast.Call, after: int) -> tuple[int, int]:
    """Which bits of the callee's parameters are needed, and which of the caller's before they are copied out."""
    wanted = 0
    for parameter, target in reversed(call.results):
        # A conversion may warn, so it counts as a use.
        if parameter.type == target.type and target.subscript is None:
            wanted |= _moved(after, target.variable, parameter)
        elif parameter.type != target.type or after & cells(target):
            wanted |= parameter.mask
        after = after & ~overwritten(target) | reads(target.subscript)
    return wanted, after


def _copied_in(call: ast.Call, callee: ast.Function, at_entry: int) -> int:
    needed = 0
    for argument, parameter in zip(call.arguments, callee.parameters, strict=True):
        if isinstance(argument, ast.Load) and argument.subscript is None:
            needed |= _moved(at_entry, parameter, argument.variable)
        elif type(argument) is not ast.Constant:
            needed |= reads(argument)
    return needed


def _moved(mask: int, source: ast.Variable, target: ast.Variable) -> int:
    return (mask & source.mask) >> source.offset << target.offset


def union(masks: Iterable[int]) -> int:
    return reduce(or_, masks, 0)
