"""Keeps a counter in a window, and the number of periods beyond that as the depth of a recursion.

    while (x > 0) x += 1 {p} -1;    =>    while (x > 0) { while (x >= 3) { x -= 1; above(); x += 1; } x += 1 {p} -1; }

Here `above` is a copy of that loop, which returns when x falls below 2. In general it is a copy of a level, with all
variables of its function passed in and out. One more variable tells at which anchor to go on, or at which exit. For an
exit every level returns at once, and the counter keeps its value in the window, which the rest cannot tell from the
true one.

The calls and returns of levels are the only new positions. Each has the variables of the position after it, but for a
multiple of the period.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from popac.compiler.stacks.levels import Level
from popac.ir import ast
from popac.ir.cfg import Action, Branch, Cfg, Point
from popac.ir.common.diagnostics import Place

_WHERE = ast.IntType(32, signed=True)


class _Draft(NamedTuple):
    """A point whose successors are labels."""

    label: Hashable
    action: Action
    successors: tuple[Hashable, ...]
    place: Place


def level_name(level: Level) -> str:
    """The name of a level's function. It starts with `f::`, so the atom `f` holds in the levels of `f` too.

    Two variables can have one name but not one offset, and no name in a program has a `$`.
    """
    side = "above" if level.sign > 0 else "below"
    return f"{level.function}::${level.counter.name}.{level.counter.offset}.{side}"


def stacked(cfg: Cfg, levels: Sequence[Level]) -> Cfg:
    functions: dict[str, ast.Function] = {}
    bodies: dict[str, list[_Draft]] = {}
    for name, function in cfg.program.functions.items():
        where = ast.Variable("$where", _WHERE, (), cfg.program.frame_bits(name))
        levels_of_function = [level for level in levels if level.function == name]
        if levels_of_function:
            function = function._replace(locals=(*function.locals, where))
        writer = _Writer(cfg, function, where)
        functions[name], bodies[name] = function, writer.base(levels_of_function)
        for level in levels_of_function:
            copy = ast.Function(
                level_name(level), function.variables, (), (), function.place, function.end, is_level=True
            )
            functions[copy.name], bodies[copy.name] = copy, writer.level(level)
    return _numbered(cfg.program._replace(functions=functions), bodies)


def _numbered(program: ast.Program, bodies: dict[str, list[_Draft]]) -> Cfg:
    points: list[Point] = []
    entries, returns = {}, {}
    for name, drafts in bodies.items():
        number = {draft.label: len(points) + offset for offset, draft in enumerate(drafts)}
        entries[name], returns[name] = len(points), len(points) + len(drafts) - 1
        for _, action, successors, place in drafts:
            points.append(Point(name, action, tuple([number[label] for label in successors]), place))
    # Each edge that does not lead forwards closes a loop.
    loop_ends = {head: index for index, point in enumerate(points) for head in point.successors if head <= index}
    loops = sorted((range(head, end + 1) for head, end in loop_ends.items()), key=len)
    return Cfg(program, points, entries, returns, loops)


class _Writer:
    """Writes one function and its levels. The label of an old point is its number, and ("bare", p) is p without the
    tests of its anchor."""

    def __init__(self, cfg: Cfg, function: ast.Function, where: ast.Variable) -> None:
        self._cfg = cfg
        self._function = function
        self._place = function.place
        self._where = ast.Load(where, None, function.place)
        self._drafts: list[_Draft] = []

    def base(self, levels: Sequence[Level]) -> list[_Draft]:
        """The function itself, in which the counter has its true value."""
        cfg, name = self._cfg, self._function.name
        self._drafts = []
        for index in range(cfg.entries[name], cfg.returns[name] + 1):
            if index == cfg.returns[name]:
                for level in levels:
                    self._add_call(level, ("exits", level_name(level)))
                    self._add_choice(("exits", level_name(level)), {~point: ("bare", point) for point in level.exits})
            self._place = cfg.points[index].place
            label: Hashable = index
            for level in levels:
                if index in level.anchors:
                    label = self._add_rise(label, index, level)
            self._add_point(label, index, cfg.points[index].successors)
        return self._drafts

    def level(self, level: Level) -> list[_Draft]:
        self._drafts, self._place = [], self._cfg.points[level.anchors[0]].place
        self._add("entry", None, "anchors")
        self._add_choice("anchors", {anchor: anchor for anchor in level.anchors})
        for index in sorted([*level.successors, *level.exits]):
            self._place = self._cfg.points[index].place
            if index in level.exits:
                self._add(index, self._set_where(~index), "return")
                continue
            label: Hashable = index
            if index in level.anchors:
                self._add(label, self._is_at_least(level, level.bottom), ("in window", index), ("fall", index))
                self._add(("fall", index), self._set_where(index), "return")
                label = self._add_rise(("in window", index), index, level)
            successors = level.successors[index]
            if len(successors) < len(self._cfg.points[index].successors):
                successors *= 2  # The test stays for its faults, but it has only one outcome here.
            self._add_point(label, index, successors)
        self._place = self._cfg.points[level.anchors[0]].place
        self._add_call(level, "return")
        self._add("return", None)
        return self._drafts

    def _add(self, label: Hashable, action: Action, *successors: Hashable) -> None:
        self._drafts.append(_Draft(label, action, successors, self._place))

    def _add_point(self, label: Hashable, index: int, successors: Sequence[Hashable]) -> None:
        """An old point, under its own label too."""
        action = self._cfg.points[index].action
        self._add(label, None, ("bare", index))
        self._add(("bare", index), action, *successors)

    def _add_rise(self, label: Hashable, anchor: int, level: Level) -> Hashable:
        """The test that goes one level further out. It gives the label for the way on."""
        name = level_name(level)
        self._add(label, self._is_at_least(level, level.bottom + level.period), ("rise", name, anchor), (name, anchor))
        self._add(("rise", name, anchor), self._set_where(anchor), ("call", name))
        return name, anchor

    def _add_call(self, level: Level, at_an_exit: Hashable) -> None:
        name, place = level_name(level), self._place
        loads = tuple([ast.Load(variable, None, place) for variable in self._function.variables])
        call = ast.Call(name, loads, tuple(zip(self._function.variables, loads, strict=True)), False, place)
        is_at_anchor = ast.Operation(">=", (self._where, ast.Constant(0, _WHERE)), ast.BOOL, place)
        self._add(("call", name), self._moved(level, -level.period), ("called", name))
        self._add(("called", name), call, ("back", name))
        self._add(("back", name), Branch(is_at_anchor), ("fallen", name), at_an_exit)
        self._add(("fallen", name), self._moved(level, level.period), ("anchors", name))
        self._add_choice(("anchors", name), {anchor: anchor for anchor in level.anchors})

    def _add_choice(self, label: Hashable, targets: dict[int, Hashable]) -> None:
        """Goes to the target for the value of `$where`, which is one of the keys."""
        *others, last = targets.items() or [(0, self._cfg.returns[self._function.name])]
        for value, target in others:
            is_value = ast.Operation("==", (self._where, ast.Constant(value, _WHERE)), ast.BOOL, self._place)
            self._add(label, Branch(is_value), target, (label, value))
            label = label, value
        self._add(label, None, last[1])

    def _set_where(self, value: int) -> ast.Assign:
        return ast.Assign(self._where, ast.Constant(value, _WHERE), self._place, is_silent=True)

    def _is_at_least(self, level: Level, distance: int) -> Branch:
        operands = ast.Load(level.counter, None, self._place), ast.Constant(level.sign * distance, ast.INTEGER)
        return Branch(ast.Operation(">=" if level.sign > 0 else "<=", operands, ast.BOOL, self._place))

    def _moved(self, level: Level, distance: int) -> ast.Assign:
        counter, place = ast.Load(level.counter, None, self._place), self._place
        moved = ast.Operation("+", (counter, ast.Constant(level.sign * distance, ast.INTEGER)), ast.INTEGER, place)
        return ast.Assign(counter, ast.Convert(moved, counter.type, place), place, is_silent=True)
