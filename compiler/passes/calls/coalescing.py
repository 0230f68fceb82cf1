"""Removes the copies that inlining has made, by letting the inlined code work on the caller's variable.

    step.n := x;  step.n = step.n + 1;  x := step.n    =>    x = x + 1

Two variables can be merged if neither is assigned while the other is live, except by a copy between the two. Whatever
the question observes counts as live. One *web* of a variable is renamed at a time: the CFG nodes that its liveness
connects.
"""

from collections import defaultdict

from popac.compiler.flow.liveness import LivenessAnalysis, union, written_globals
from popac.compiler.passes.builder import with_actions
from popac.compiler.passes.unit import PassContext, Unit
from popac.ir import ast
from popac.ir.cfg import Action, renamed


def coalesce_copies(unit: Unit, context: PassContext) -> Unit:
    copies = [index for index, node in enumerate(unit.cfg.nodes) if _copied_pair(node.action)]
    if not copies or not unit.cfg.generated:
        return unit
    coalescer = _Coalescer(unit)
    for index in copies:
        coalescer.try_copy(index)
        context.monitor.check()
    return unit.with_cfg(with_actions(unit.cfg, coalescer.changed)) if coalescer.changed else unit


def _copied_pair(action: Action) -> set[ast.Variable]:
    """The two variables of a silent copy of a whole variable. The set is empty for any other action."""
    match action:
        case ast.Assign(ast.Load(target, None), ast.Load(source, None), _, True):
            if (target.type, target.shape) == (source.type, source.shape):
                return {target, source}
    return set()


class _Coalescer:
    def __init__(self, unit: Unit) -> None:
        self._cfg = cfg = unit.cfg
        self.changed: dict[int, Action] = {}
        shown = [unit.observation.bits_shown_at(node, cfg.program.entry_name) for node in cfg.nodes]
        analysis = LivenessAnalysis(cfg, shown, unit.observation.bits_after_return)
        analysis.run()
        self._live = analysis.live
        self._written = written_globals(cfg)
        self._generated = {name for name, _ in cfg.generated}
        self._is_entry_called = cfg.is_entry_called
        self._predecessors: dict[int, list[int]] = defaultdict(list)
        for index, node in enumerate(cfg.nodes):
            for successor in node.successors:
                self._predecessors[successor].append(index)

    def try_copy(self, index: int) -> None:
        pair = _copied_pair(self._action(index))
        if len(pair) < 2:
            return
        # An inlined variable is added after the caller's, so it has the higher offset.
        kept, replaced = sorted(pair, key=lambda variable: variable.offset)
        function = self._cfg.nodes[index].function
        if not self._may_replace(replaced, kept, function):
            return
        web = self._web_of(replaced, index)
        # At the entry and at the return a variable is passed, and so cannot be renamed.
        is_passed = not web.isdisjoint((self._cfg.entries[function], self._cfg.returns[function]))
        if not is_passed and not any(self._interfere(replaced, kept, node) for node in web):
            self._rename(replaced, kept, web)

    def _action(self, index: int) -> Action:
        return self.changed.get(index, self._cfg.nodes[index].action)

    def _may_replace(self, replaced: ast.Variable, kept: ast.Variable, function: str) -> bool:
        program = self._cfg.program
        if replaced.name not in self._generated or replaced in program.globals:
            return False
        # The liveness of a callee leaves out the globals that only wait in its callers.
        has_callers = function != program.entry_name or self._is_entry_called
        return not (kept in program.globals and has_callers)

    def _web_of(self, variable: ast.Variable, start: int) -> set[int]:
        """The CFG nodes that are connected to `start` by edges on which the variable is live."""
        web, waiting = {start}, [start]
        while waiting:
            node = waiting.pop()
            neighbours = [after for after in self._cfg.nodes[node].successors if self._live[after] & variable.mask]
            if self._live[node] & variable.mask:
                neighbours += self._predecessors[node]
            waiting += [neighbour for neighbour in neighbours if neighbour not in web]
            web.update(neighbours)
        return web

    def _interfere(self, first: ast.Variable, second: ast.Variable, node: int) -> bool:
        """Whether a CFG node assigns one of two variables while the other is live."""
        action = self._action(node)
        if _copied_pair(action) == {first, second}:
            return False
        assigned = union(target.variable.mask for target in ast.targets_of(action))
        live = union(self._live[successor] for successor in self._cfg.nodes[node].successors)
        if isinstance(action, ast.Call):
            # A call reads and assigns in several steps, so all variables that it touches count as live throughout.
            assigned |= self._written[action.callee]
            live |= self._live[node] | assigned
        return any(one.mask & assigned and other.mask & live for one, other in ((first, second), (second, first)))

    def _rename(self, replaced: ast.Variable, kept: ast.Variable, web: set[int]) -> None:
        for node in web:
            action = renamed(self._action(node), {replaced: kept})
            self.changed[node] = ast.Skip(is_silent=True) if _copied_pair(action) == {kept} else action
            if self._live[node] & replaced.mask:
                self._live[node] = self._live[node] & ~replaced.mask | kept.mask
