"""Replaces calls by copies of their callees.

    x = twice(y + 1);    =>    n := y + 1;  x = 2 * n

A function gets one set of variables for each callee that is copied into it. No callee that recurses is copied, so
two calls never need the same set at once. The positions `call` and `ret` of a copied call are lost, and its other
positions belong to the caller. Where it makes no difference, the copy works on the caller's own variables.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple

from popac.compiler.flow.liveness import reads, union
from popac.ir import ast
from popac.ir.cfg import Action, Branch, Cfg, Point
from popac.ir.common.digraph import strong_components

_MOST_POINTS = 3000  # of one callee, with all that is copied into it
_MOST_POINTS_IN_ALL = 20_000
_MOST_NESTED = 40


class Inlined(NamedTuple):
    cfg: Cfg
    point_of: dict[int, int]  # for each original point, where it is in its own function


def inlined(cfg: Cfg, may_inline: Callable[[int], bool], watched: int = 0) -> Inlined:
    """The CFG without the calls whose points `may_inline` accepts, unless they recurse, are queries or are long.

    The `watched` bits of the globals change only where they did before.
    """
    copier = _Copier(cfg, _calls_to_copy(cfg, may_inline), watched)
    functions, entries, returns = {}, {}, {}
    point_of: dict[int, int] = {}
    for name, function in cfg.program.functions.items():
        numbers, copied_variables = copier.add_function(name)
        functions[name] = function._replace(locals=(*function.locals, *copied_variables))
        entries[name], returns[name] = numbers[cfg.entries[name]], numbers[cfg.returns[name]]
        point_of |= numbers
    loops = sorted(copier.loops, key=len)
    return Inlined(Cfg(cfg.program._replace(functions=functions), copier.points, entries, returns, loops), point_of)


def _calls_to_copy(cfg: Cfg, may_inline: Callable[[int], bool]) -> set[int]:
    names = list(cfg.entries)
    number = {name: index for index, name in enumerate(names)}
    calls_in: dict[str, list[tuple[int, ast.Call]]] = defaultdict(list)
    for index, (function, action, _, _) in enumerate(cfg.points):
        if isinstance(action, ast.Call):
            calls_in[function].append((index, action))
    callees = [[number[call.callee] for _, call in calls_in[name]] for name in names]
    sizes: dict[str, int] = {}  # of the functions that can be copied
    heights: dict[str, int] = {}
    chosen, total = set(), len(cfg.points)
    for component in strong_components(callees):
        for name in map(names.__getitem__, component):
            size, height = cfg.returns[name] - cfg.entries[name] + 1, 1
            for index, call in calls_in[name]:
                if call.callee not in sizes or call.is_query or not may_inline(index):
                    continue
                if total + sizes[call.callee] <= _MOST_POINTS_IN_ALL:
                    chosen.add(index)
                    total += sizes[call.callee]
                    size += sizes[call.callee]
                    height = max(height, heights[call.callee] + 1)
            recurses = len(component) > 1 or component[0] in callees[component[0]]
            if not recurses and size <= _MOST_POINTS and height <= _MOST_NESTED:
                sizes[name], heights[name] = size, height
    return chosen


class _Copier:
    def __init__(self, cfg: Cfg, calls: set[int], watched: int) -> None:
        self.points: list[Point] = []
        self.loops: list[range] = []
        self._cfg = cfg
        self._calls = calls
        self._watched = watched
        self._owner = ""  # the function that is being written
        self._next_bit = 0
        self._copies: dict[str, dict[ast.Variable, ast.Variable]] = {}  # in that function, by callee
        self._loops_in = cache(lambda name: [loop for loop in cfg.loops if cfg.points[loop.start].function == name])

    def add_function(self, name: str) -> tuple[dict[int, int], list[ast.Variable]]:
        """The new number of each of its points, and the variables that it has gained."""
        self._owner = name
        self._next_bit = self._cfg.program.frame_bits(name)
        self._copies = {}
        numbers = self._add_body(name, {})
        return numbers, [copy for copies in self._copies.values() for copy in copies.values()]

    def _add_body(self, name: str, renaming: Mapping[ast.Variable, ast.Variable]) -> dict[int, int]:
        """Appends the points of a function, with its return last, and gives the new number of each."""
        cfg = self._cfg
        first, last = {}, {}  # of the new points that stand for each old one
        for index in range(cfg.entries[name], cfg.returns[name] + 1):
            point = cfg.points[index]
            action = renamed(point.action, renaming) if renaming else point.action
            first[index] = len(self.points)
            if index in self._calls:
                assert isinstance(action, ast.Call)
                self._add_call(action)
            else:
                self.points.append(point._replace(function=self._owner, action=action))
            last[index] = len(self.points) - 1
        for index, number in last.items():
            successors = tuple([first[successor] for successor in cfg.points[index].successors])
            self.points[number] = self.points[number]._replace(successors=successors)
        self.loops += [range(first[loop[0]], last[loop[-1]] + 1) for loop in self._loops_in(name)]
        return first

    def _add_call(self, call: ast.Call) -> None:
        callee, place = self._cfg.program.functions[call.callee], call.place
        aliases = self._aliases(call)
        copies = self._copies_for(callee) | aliases

        def assign(target: ast.Load, value: ast.Expression) -> None:
            assignment = ast.Assign(target, value, place, is_silent=True)
            self.points.append(Point(self._owner, assignment, (len(self.points) + 1,), place))

        # The call may be the only position at which a letter shows.
        self.points.append(Point(self._owner, ast.Skip(), (len(self.points) + 1,), place))
        for parameter, argument in zip(callee.parameters, call.arguments, strict=True):
            if parameter not in aliases:
                assign(ast.Load(copies[parameter], None, place), argument)
        for variable in callee.locals:
            if not variable.is_temporary and variable not in aliases:
                assign(ast.Load(copies[variable], None, place), ast.Constant(0, variable.type))
        self._add_body(call.callee, copies)
        self.points[-1] = self.points[-1]._replace(successors=(len(self.points),))
        for source, target in call.results:
            value = ast.Load(copies[source], None, target.place)
            if source not in aliases:
                assign(target, value if source.type == target.type else ast.Convert(value, target.type, target.place))

    def _aliases(self, call: ast.Call) -> dict[ast.Variable, ast.Variable]:
        """The callee's parameters, and its result, that can be variables of the caller."""
        cfg, callee = self._cfg, self._cfg.program.functions[call.callee]
        targets = [target.variable for _, target in call.results]
        in_subscripts = union(reads(target.subscript) for _, target in call.results)
        out_of_bounds = self._watched | in_subscripts | self._globals_used_by(call.callee)
        if cfg.has_uncaught_observe:
            out_of_bounds |= cfg.program.global_mask  # A rejection shows the globals as they were before the call.

        def is_free(value: ast.Expression, inside: ast.Variable) -> bool:
            if not isinstance(value, ast.Load) or value.subscript is not None or value.type != inside.type:
                return False
            return not value.variable.mask & out_of_bounds and targets.count(value.variable) <= 1

        body = cfg.points[cfg.entries[call.callee] : cfg.returns[call.callee]]
        assigned = {target.variable for point in body for target in ast.targets_of(point.action)}
        aliases: dict[ast.Variable, ast.Variable] = {}
        for parameter, argument in zip(callee.parameters, call.arguments, strict=True):
            if is_free(argument, parameter) and isinstance(argument, ast.Load):
                # The variable may be changed early if the return sets it anyway.
                is_set_anyway = any(
                    target.subscript is None for _, target in call.results if target.variable == argument.variable
                )
                if argument.variable not in aliases.values() and (parameter not in assigned or is_set_anyway):
                    aliases[parameter] = argument.variable
        for source, target in call.results:
            if source == callee.result and self._is_set_only_at_the_end(callee) and is_free(target, source):
                aliases[source] = target.variable
        return aliases

    def _is_set_only_at_the_end(self, callee: ast.Function) -> bool:
        """Whether the result is never read, and is set only by statements that the return follows at once."""
        cfg, result = self._cfg, callee.result
        assert result
        for _, action, successors, _ in cfg.points[cfg.entries[callee.name] : cfg.returns[callee.name]]:
            if reads(action) & result.mask:
                return False
            is_set = any(target.variable == result for target in ast.targets_of(action))
            if is_set and successors != (cfg.returns[callee.name],):
                return False
        return True

    def _globals_used_by(self, function: str) -> int:
        """Those that it or its callees read or write."""
        cfg, used, reached = self._cfg, 0, [function]
        for name in reached:
            for _, action, _, _ in cfg.points[cfg.entries[name] : cfg.returns[name]]:
                used |= reads(action) | union(target.variable.mask | reads(target) for target in ast.targets_of(action))
                if isinstance(action, ast.Call) and action.callee not in reached:
                    reached.append(action.callee)
        return used & cfg.program.global_mask

    def _copies_for(self, callee: ast.Function) -> dict[ast.Variable, ast.Variable]:
        if callee.name not in self._copies:
            copies = self._copies[callee.name] = {}
            for variable in callee.variables:
                name = variable.name if variable.is_temporary else f"{callee.name}.{variable.name}"
                copies[variable] = variable._replace(name=name, offset=self._next_bit, by_result=False)
                self._next_bit += variable.bits
        return self._copies[callee.name]


def renamed(action: Action, renaming: Mapping[ast.Variable, ast.Variable]) -> Action:
    """The action on other variables. The callee's side of a call's results stays."""

    def rename(node: Any) -> Any:
        node = ast.with_parts(node, [rename(part) for part in ast.parts_of(node)])
        if isinstance(node, ast.Load):
            return node._replace(variable=renaming.get(node.variable, node.variable))
        return node

    match action:
        case ast.Assign(target, value):
            return action._replace(target=rename(target), value=rename(value))
        case ast.Call(results=results):
            call: ast.Call = rename(action)
            return call._replace(results=tuple([(source, rename(target)) for source, target in results]))
        case Branch() | ast.Observe() | ast.Skip():
            with_operands: Action = rename(action)
            return with_operands
    return action
