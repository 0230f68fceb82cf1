"""Interprocedural liveness, and the globals that each function writes, as bit masks over valuations.

    x = 1; f(); y = x;    =>    y is dead throughout, and x waits in the caller's state while f runs

States that differ only in dead bits behave alike, so lowering zeroes those bits. Nothing may be evaluated on dead bits.
The analysis follows every path of the CFG, so its result holds however a run is truncated.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple

from popac.ir import ast
from popac.ir.cfg import Cfg


class FinalTests(NamedTuple):
    """All that matters about the variables once the entry function is left. The variables in these tests stay live.

    Final valuations that agree on these tests are merged. Otherwise a program that counts in a global which the formula
    reads would have an exit for each count, and quadratically many equations.
    """

    after_return: list[ast.Expression]
    after_rejection: list[ast.Expression]


class Liveness(NamedTuple):
    live: list[int]  # before each CFG node
    visible: dict[str | None, int]  # what propositions read at a function's positions; None is no function
    written: dict[str, int]  # the globals that a call of the function may change
    results: dict[str, int]  # what callers need of a function's final valuation
    arguments: dict[int, int]  # what each call needs to start its callee
    final_tests: FinalTests | None = None


def everything_live(cfg: Cfg) -> Liveness:
    """The liveness of -O0."""
    global_bits = cfg.program.global_mask
    valuation_bits = {
        name: global_bits | union(variable.mask for variable in function.variables)
        for name, function in cfg.program.functions.items()
    }
    live = [valuation_bits[node.function] for node in cfg.nodes]
    visible: dict[str | None, int] = {None: global_bits}
    visible.update(valuation_bits.items())
    return Liveness(live, visible, dict.fromkeys(valuation_bits, global_bits), valuation_bits, dict(enumerate(live)))


def analyse_liveness(cfg: Cfg, propositions: Sequence[ast.Proposition], observed: Sequence[ast.Expression]) -> Liveness:
    """The liveness of -O1. `observed` are expressions to be evaluated when the entry function returns."""
    program = cfg.program
    visible: dict[str | None, int] = dict.fromkeys((None, *program.functions), 0)
    for proposition in propositions:
        for function, test in proposition.tests.items():
            visible[function] |= reads(test)
    # The positions after the run, which belong to no function, show globals that come from the entry function.
    visible[program.entry_name] |= visible[None]
    shown = [visible[node.function] for node in cfg.nodes]
    analysis = LivenessAnalysis(cfg, shown, visible[None] | union(map(reads, observed)))
    analysis.run()
    if cfg.is_entry_called or observed:
        return analysis.liveness(visible, None)
    tests_outside = [tests[None] for _, tests in propositions if None in tests]
    return analysis.liveness(visible, FinalTests(tests_outside, tests_outside))


class LivenessAnalysis:
    """The backward fixed point. `shown[p]` is live at CFG node p whatever follows, and `final` when the run ends."""

    def __init__(self, cfg: Cfg, shown: list[int], final: int) -> None:
        self.cfg = cfg
        self.live = [0] * len(cfg.nodes)
        self.constant_calls = {index for index, node in enumerate(cfg.nodes) if _is_constant_call(node.action)}
        self._shown = shown
        self._global_bits = cfg.program.global_mask
        self._written = written_globals(cfg)
        self._results = dict.fromkeys(cfg.entries, 0) | {cfg.program.entry_name: final}
        self._arguments: dict[int, int] = {}
        self._worklist = _BackwardWorklist(len(cfg.nodes))

    def liveness(self, visible: dict[str | None, int], final_tests: FinalTests | None) -> Liveness:
        return Liveness(self.live, visible, self._written, self._results, self._arguments, final_tests)

    def run(self) -> None:
        dependents = defaultdict(list)
        for index, node in enumerate(self.cfg.nodes):
            for successor in node.successors:
                dependents[successor].append(index)
            if isinstance(node.action, ast.Call):
                dependents[self.cfg.entries[node.action.callee]].append(index)
        while (next_node := self._worklist.take()) is not None:
            if self.update(next_node):
                for dependent in dependents[next_node]:
                    self._worklist.add(dependent)

    def update(self, index: int) -> bool:
        """Works out the liveness at a CFG node again, and tells whether anything has changed."""
        action, needed = self.cfg.nodes[index].action, self.live_after(index)
        if isinstance(action, ast.Call):
            needed = self.live_before_call(index, action, needed)
        elif isinstance(action, ast.Assign):
            needed = needed & ~overwritten(action.target) | reads(action)
        else:
            needed |= reads(action)
        return self.set_live(index, needed)

    def live_after(self, index: int) -> int:
        function, _, successors, _ = self.cfg.nodes[index]
        if not successors:
            return self._results[function]
        return self.live[successors[0]] | self.live[successors[-1]]

    def set_live(self, index: int, needed: int) -> bool:
        """Adds to what is live before a CFG node, and tells whether any bit is new."""
        before = self.live[index]
        self.live[index] = before | needed | self._shown[index]
        return self.live[index] != before

    def live_before_call(self, index: int, call: ast.Call, live_after: int) -> int:
        callee, cfg = call.callee, self.cfg
        written, live_at_entry = self._written[callee], self.live[cfg.entries[callee]]
        needed_results, needed = _before_copying_out(call, live_after)
        needed_results |= needed & written
        if needed_results & ~self._results[callee]:
            self._results[callee] |= needed_results
            self._worklist.add(cfg.returns[callee])
        passed = live_at_entry & self._global_bits
        if index not in self.constant_calls:
            passed |= _before_copying_in(call, cfg.program.functions[callee], live_at_entry)
        self._arguments[index] = passed
        return needed & ~written | passed


class _BackwardWorklist:
    """Gives the CFG nodes in rounds, each from the last node to the first. At the start, all nodes are waiting."""

    def __init__(self, nodes: int) -> None:
        self._waiting = set(range(nodes))
        self._this_round = list(range(1 - nodes, 1))  # a heap of the negated CFG nodes
        self._next_round: list[int] = []
        self._current = 0

    def take(self) -> int | None:
        if not self._this_round:
            if not self._next_round:
                return None
            self._this_round, self._next_round = sorted(self._next_round), []
        self._current = -heapq.heappop(self._this_round)
        self._waiting.remove(self._current)
        return self._current

    def add(self, node: int) -> None:
        if node in self._waiting:
            return
        self._waiting.add(node)
        if node < self._current:
            heapq.heappush(self._this_round, -node)
        else:
            self._next_round.append(-node)


def reads(node: object) -> int:
    """The bits that an expression, a distribution or an action may read."""
    mask = cells(node) if isinstance(node, ast.Load) else 0
    for part in ast.parts_of(node):
        if type(part) is not ast.Constant:
            mask |= reads(part)
    return mask


def cells(load: ast.Load) -> int:
    """The bits that a load may touch."""
    variable, subscript = load.variable, load.subscript
    if isinstance(subscript, ast.Constant) and 0 <= subscript.value < (variable.length or 0):
        return ((1 << load.bits) - 1) << (variable.offset + subscript.value * variable.type.width)
    return variable.mask


def overwritten(target: ast.Load) -> int:
    """The bits that an assignment surely sets."""
    return cells(target) if isinstance(target.subscript, ast.Constant | None) else 0


def union(masks: Iterable[int]) -> int:
    return reduce(or_, masks, 0)


def written_globals(cfg: Cfg) -> dict[str, int]:
    """For each function, the bits of the globals that it or its callees may set."""
    global_bits = cfg.program.global_mask
    written = dict.fromkeys(cfg.entries, 0)
    callers = defaultdict(set)
    for function, action, _, _ in cfg.nodes:
        for target in ast.targets_of(action):
            written[function] |= cells(target) & global_bits
        if isinstance(action, ast.Call):
            callers[action.callee].add(function)
    changed = list(written)
    while changed:
        callee = changed.pop()
        for caller in callers[callee]:
            if written[callee] & ~written[caller]:
                written[caller] |= written[callee]
                changed.append(caller)
    return written


def _is_constant_call(action: object) -> bool:
    """Whether a call passes nothing but constants, and takes nothing back."""
    return isinstance(action, ast.Call) and not action.results and {*map(type, action.arguments)} <= {ast.Constant}


def _before_copying_out(call: ast.Call, live_after: int) -> tuple[int, int]:
    """The bits that are needed before the results are copied out: of the callee's valuation, and of the caller's."""
    in_callee, in_caller = 0, live_after
    for parameter, target in reversed(call.results):
        if parameter.type != target.type:
            in_callee |= parameter.mask  # A conversion may warn, so it counts as a use.
        elif target.subscript is None:
            in_callee |= _moved(in_caller, target.variable, parameter)
        elif in_caller & cells(target):
            in_callee |= parameter.mask
        in_caller = in_caller & ~overwritten(target) | reads(target.subscript)
    return in_callee, in_caller


def _before_copying_in(call: ast.Call, callee: ast.Function, live_at_entry: int) -> int:
    """The bits of the caller's valuation that the arguments need."""
    needed = 0
    for argument, parameter in zip(call.arguments, callee.parameters, strict=True):
        if isinstance(argument, ast.Load) and argument.subscript is None:
            needed |= _moved(live_at_entry, parameter, argument.variable)
        elif type(argument) is not ast.Constant:
            needed |= reads(argument)
    return needed


def _moved(mask: int, source: ast.Variable, target: ast.Variable) -> int:
    """The bits of `source` in a mask, at the place of `target`."""
    return (mask & source.mask) >> source.offset << target.offset
