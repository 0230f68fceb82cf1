"""Cuts a CFG at a few nodes, and follows the paths between them on symbols.

The *cut points* are the draws, the calls, the ends of functions, and enough other nodes that no path has a cycle and
that paths stay few. At a cut point, the symbols 1, 2, 3... stand for its live cells, and then for the sums of cells
that the program tests, such as `a + b` in `while (a + b > 0)`.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from popac.compiler.flow.counters import linear_form
from popac.compiler.flow.liveness import Liveness
from popac.compiler.flow.ranges import ANY, Range, hull
from popac.compiler.flow.signs import never_negative
from popac.compiler.unbounded.symbolic import Evaluator, Knowledge, cells_of, stored_as
from popac.compiler.unbounded.symbolic_draws import SymbolicDraw, symbolic_draws_of
from popac.compiler.unbounded.zones import Zone
from popac.ir import ast
from popac.ir.cfg import Branch, Cfg
from popac.ir.common.limits import Monitor
from popac.ir.linear import Form, constant, minus, scaled, substituted
from popac.ir.operators import COMPARISONS

REJECTED = -1  # the target of a path that fails an `observe`

_MOST_PATHS_TO_A_NODE = 16
_MOST_CELLS = 24
_MOST_SUMS = 4
# A range is listed value by value if it is short, or if it is tested and not too long.
_SHORT_RANGE, _LONGEST_TESTED_RANGE = 12, 128
# In entries of zones, and so roughly in time: a million take about a second.
_MOST_WORK = 2_500_000


class TooHard(Exception):
    """The analysis has used up its budget."""


class Path(NamedTuple):
    known: Knowledge  # what is known at the path's end, over the symbols of its start and over new symbols
    target: int
    values: tuple[Form, ...]  # of the target's cells
    length: int  # in CFG nodes, which is at least the number of the path's positions


class JumpStep(NamedTuple):
    """What follows a cut point that neither draws nor calls."""

    paths: list[Path]


class DrawStep(NamedTuple):
    cases: list[tuple[SymbolicDraw, list[list[Path]]]]  # each with the paths of each outcome


class CallStep(NamedTuple):
    """What follows a call.

    `final` has the values of the cells at the callee's return, as the paths of `returns` name them.
    """

    entries: list[Path]
    final: tuple[Form, ...]
    returns: list[Path]


Step = JumpStep | DrawStep | CallStep


def paths_of(step: Step) -> list[Path]:
    if isinstance(step, DrawStep):
        return [path for _, outcomes in step.cases for paths in outcomes for path in paths]
    return step.paths if isinstance(step, JumpStep) else step.entries + step.returns


class Walker:
    """Follows paths.

    If `ranges` is a dictionary, each walk adds the values that the cells have before each CFG node.
    """

    def __init__(self, cfg: Cfg, liveness: Liveness, monitor: Monitor) -> None:
        self.cfg = cfg
        self.liveness = liveness
        self.evaluator = Evaluator(never_negative(cfg))
        self.cells = {cut_point: self._live_cells(cut_point) for cut_point in _cut_points_of(cfg)}
        sums = _tested_sums(cfg)
        self.sums = {
            cut_point: self._sums_at(cut_point, sums[cfg.nodes[cut_point].function]) for cut_point in self.cells
        }
        self.ranges: dict[tuple[int, int], Range] | None = None  # by CFG node and cell
        self._monitor = monitor
        self._work = 0
        self._tested = _tested_variables(cfg)

    def start(self) -> Path:
        """The path from nowhere to the first cut point."""
        program = self.cfg.program
        values = {cell: constant(0) for variable in program.entry.variables for cell in cells_of(variable)}
        for variable in program.globals:
            values |= _unpacked(program.initial.get(variable, 0), variable.type, cells_of(variable))
        return self._arrived(self.cfg.entries[program.entry_name], Knowledge(Zone(), values), 0)

    def knowledge_at(self, cut_point: int, zone: Zone) -> Knowledge:
        values: dict[int, Form] = {cell: {symbol: 1} for symbol, cell in enumerate(self.cells[cut_point], 1)}
        gaps = [minus({symbol: 1}, total) for symbol, total in enumerate(self.sums[cut_point], len(values) + 1)]
        return Knowledge(zone, values, tuple([scaled(gap, sign) for gap in gaps for sign in (1, -1)]))

    def step(self, cut_point: int, zones: Mapping[int, Zone]) -> Step:
        """All that can follow a cut point, in its zone. A call also needs the zone of its callee's return."""
        known, node = self.knowledge_at(cut_point, zones[cut_point]), self.cfg.nodes[cut_point]
        self._visit(cut_point, known)
        if isinstance(node.action, ast.Call):
            return self._call(cut_point, node.action, known, zones.get(self.cfg.returns[node.action.callee]))
        if isinstance(node.action, ast.Assign) and ast.is_draw(node.action):
            return self._draw(node.action, node.successors[0], known)
        return JumpStep(self._onwards(list(self._after(cut_point, known))))

    def _live_cells(self, cut_point: int) -> list[int]:
        program = self.cfg.program
        variables = (*program.globals, *program.functions[self.cfg.nodes[cut_point].function].variables)
        cells = [
            cell for variable in variables for cell in cells_of(variable) if self.liveness.live[cut_point] >> cell & 1
        ]
        return cells[:_MOST_CELLS]  # Any other cell may have any value.

    def _sums_at(self, cut_point: int, sums: list[dict[int, int]]) -> list[Form]:
        """The tested sums whose cells are all live, over the symbols of the cut point."""
        symbols = {cell: symbol for symbol, cell in enumerate(self.cells[cut_point], 1)}
        live = [total for total in sums if total.keys() <= symbols.keys()]
        return [{symbols[cell]: factor for cell, factor in total.items()} for total in live[:_MOST_SUMS]]

    def _visit(self, index: int, known: Knowledge) -> None:
        self._work += len(known.zone.bounds) ** 2 + 20
        if self._work > _MOST_WORK:
            raise TooHard
        self._monitor.check()
        if self.ranges is not None:
            for cell in self._live_cells(index):
                values = known.zone.range_of(known.values[cell]) if cell in known.values else ANY
                self.ranges[index, cell] = hull([values, self.ranges.get((index, cell), values)])

    def _onwards(self, starts: list[tuple[int, Knowledge]]) -> list[Path]:
        """The paths from just after a cut point to the next cut points."""
        paths = []
        waiting = [(index, known, 1) for index, known in reversed(starts)]
        while waiting:
            index, known, length = waiting.pop()
            if index == REJECTED or index in self.cells:
                paths.append(self._arrived(index, known, length))
                continue
            self._visit(index, known)
            waiting += [(successor, after, length + 1) for successor, after in self._after(index, known)]
        return paths

    def _arrived(self, target: int, known: Knowledge, length: int) -> Path:
        values = []
        for cell in self.cells.get(target, ()):
            known, value = (known, known.values[cell]) if cell in known.values else known.with_symbol(ANY)
            values.append(value)
        for total in self.sums.get(target, ()):
            value = substituted(total, dict(enumerate(values, 1)))
            known, symbol = known.with_symbol(Range(known.lowest(value), -known.lowest(scaled(value, -1))))
            gap = minus(symbol, value)
            known = known._replace(guards=(*known.guards, gap, scaled(gap, -1)))
            values.append(symbol)
        self._work += 6 * len(values) ** 2
        return Path(known, target, tuple(values), length)

    def _after(self, index: int, known: Knowledge) -> Iterator[tuple[int, Knowledge]]:
        """The next CFG node and what is known there, in cases."""
        _, action, successors, _ = self.cfg.nodes[index]
        if isinstance(action, Branch | ast.Observe):
            targets = successors if isinstance(action, Branch) else (successors[0], REJECTED)
            for target, side in zip(targets, self.evaluator.branches(action.condition, known), strict=True):
                yield from ((target, knowledge) for knowledge in side)
        elif isinstance(action, ast.Assign):
            assert not isinstance(action.value, ast.Distribution)
            for knowledge, values in self._values(action.value, action.target, known):
                yield from ((successors[0], after) for after in self._stored(action.target, values, knowledge))
        elif successors and not isinstance(action, ast.Fail):
            yield successors[0], known

    def _values(
        self, value: ast.Expression, target: ast.Load, known: Knowledge
    ) -> list[tuple[Knowledge, list[Form | None]]]:
        """The value for each cell of a target, in cases. None stands for any value."""
        if not cells_of(target.variable):
            return [(known, [])]
        if target.length is None:
            return [(knowledge, [form]) for knowledge, form in self.evaluator.cases(value, known)]
        width = target.type.width
        if isinstance(value, ast.Constant):
            return [(known, list(_unpacked(value.value, target.type, range(0, target.bits, width)).values()))]
        if isinstance(value, ast.Load) and cells_of(value.variable):
            return [
                (knowledge, [knowledge.values.get(cell) for cell in range(first, first + value.bits, width)])
                for knowledge, first in self.evaluator.located(value, known)
            ]
        if not isinstance(value, ast.Pack):
            return [(known, [None] * target.length)]
        so_far: list[tuple[Knowledge, list[Form | None]]] = [(known, [])]
        for element in value.cells:
            so_far = [
                (narrower, [*forms, form])
                for knowledge, forms in so_far
                for narrower, form in self.evaluator.cases(element, knowledge)
            ]
            self._work += 100 * len(so_far)
            if self._work > _MOST_WORK:
                raise TooHard
        return so_far

    def _stored(self, target: ast.Load, values: Sequence[Form | None], known: Knowledge) -> Iterator[Knowledge]:
        if not cells_of(target.variable):
            yield known
            return
        for knowledge, first in self.evaluator.located(target, known):
            cells = range(first, first + target.bits, target.type.width)
            yield _with_values(knowledge, dict(zip(cells, values, strict=True)))

    def _draw(self, draw: ast.Assign, successor: int, known: Knowledge) -> DrawStep:
        most_listed = _LONGEST_TESTED_RANGE if draw.target.variable in self._tested else _SHORT_RANGE
        cases = []
        for symbolic_draw in symbolic_draws_of(draw, known, self.evaluator, most_listed):
            outcomes = []
            for values in symbolic_draw.outcomes:
                stored = [
                    after for knowledge, value in values for after in self._stored(draw.target, [value], knowledge)
                ]
                outcomes.append(self._onwards([(successor, after) for after in stored]))
            cases.append((symbolic_draw, outcomes))
        return DrawStep(cases)

    def _call(self, cut_point: int, call: ast.Call, known: Knowledge, final_zone: Zone | None) -> CallStep:
        cfg = self.cfg
        entries = [self._arrived(cfg.entries[call.callee], inside, 1) for inside in self._entered(call, known)]
        if final_zone is None:
            return CallStep(entries, (), [])
        final_values = {}
        for cell in self.cells[cfg.returns[call.callee]]:
            known, final_values[cell] = known.with_symbol(ANY)
        cell_values = dict(enumerate(final_values.values(), 1))
        sums = [substituted(total, cell_values) for total in self.sums[cfg.returns[call.callee]]]
        final = (*cell_values.values(), *sums)
        constraints = [substituted(form, dict(enumerate(final, 1))) for form in final_zone.constraints()]
        written = [
            cell for cell in known.values.keys() | final_values.keys() if self.liveness.written[call.callee] >> cell & 1
        ]
        returned = [
            _with_values(knowledge, {cell: final_values.get(cell) for cell in written})
            for knowledge in known.assuming_all(constraints)
        ]
        for source, target in call.results:
            returned = [
                after for knowledge in returned for after in self._copied_out(source, target, final_values, knowledge)
            ]
        return CallStep(
            entries, final, self._onwards([(cfg.nodes[cut_point].successors[0], after) for after in returned])
        )

    def _entered(self, call: ast.Call, known: Knowledge) -> Iterator[Knowledge]:
        """What is known at the callee's entry, in cases."""
        program = self.cfg.program
        callee = program.functions[call.callee]
        so_far: list[tuple[Knowledge, dict[int, Form | None]]] = [(known, {})]
        for parameter, argument in zip(callee.parameters, call.arguments, strict=True):
            target = ast.Load(parameter, None, call.place)
            so_far = [
                (narrower, passed | dict(zip(cells_of(parameter), values, strict=True)))
                for knowledge, passed in so_far
                for narrower, values in self._values(argument, target, knowledge)
            ]
        global_values = {cell: value for cell, value in known.values.items() if program.global_mask >> cell & 1}
        zeros = {cell: constant(0) for variable in callee.locals for cell in cells_of(variable)}
        for knowledge, passed in so_far:
            yield _with_values(knowledge._replace(values=global_values | zeros), passed)

    def _copied_out(
        self, source: ast.Variable, target: ast.Load, final_values: Mapping[int, Form], known: Knowledge
    ) -> Iterator[Knowledge]:
        values = [final_values.get(cell) for cell in cells_of(source)] or [None] * (target.length or 1)
        if target.length is None and values[0] is not None:
            known, values[0] = stored_as(target.type, (known, values[0]))
        return self._stored(target, values, known)


def _with_values(known: Knowledge, values: Mapping[int, Form | None]) -> Knowledge:
    """The knowledge with new values for some cells. With the value None, nothing is known of a cell any more."""
    merged = {**known.values, **values}
    return known._replace(values={cell: value for cell, value in merged.items() if value is not None})


def _unpacked(bits: int, element: ast.IntType, cells: range) -> dict[int, Form]:
    return {cell: constant(element.wrap(bits >> index * element.width)) for index, cell in enumerate(cells)}


def _cut_points_of(cfg: Cfg) -> list[int]:
    cut_points = {*cfg.entries.values(), *cfg.returns.values()}
    cut_points.update(index for index, node in enumerate(cfg.nodes) if ast.is_draw(node.action))
    cut_points.update(index for index, node in enumerate(cfg.nodes) if isinstance(node.action, ast.Call))
    for loop in cfg.loops:
        reached = {loop.start}  # from the head, without a cut point
        for index in loop:
            if index in reached and index not in cut_points:
                if loop.start in cfg.nodes[index].successors:
                    cut_points.add(loop.start)
                reached.update(cfg.nodes[index].successors)
    paths_to = [1] * len(cfg.nodes)
    arriving = [0] * len(cfg.nodes)
    for index, node in enumerate(cfg.nodes):
        if arriving[index] > _MOST_PATHS_TO_A_NODE:
            cut_points.add(index)
        if index not in cut_points:
            paths_to[index] = max(1, arriving[index])
        for successor in node.successors:
            arriving[successor] += paths_to[index]
    return sorted(cut_points)


def _tested_sums(cfg: Cfg) -> dict[str, list[dict[int, int]]]:
    """For each function, the sums of scalars in its comparisons, other than differences of two.

    Each sum is a mapping from cells to coefficients.
    """
    sums: dict[str, list[dict[int, int]]] = {function: [] for function in cfg.entries}
    for function, action, _, _ in cfg.nodes:
        for node in ast.nodes_in(action):
            if not isinstance(node, ast.Operation) or node.operator not in COMPARISONS:
                continue
            scalars = [load.variable for load in ast.loads_in(node) if not load.variable.shape]
            form = linear_form(node._replace(operator="-", type=ast.INTEGER), scalars)
            total = {variable.offset: factor for variable, factor in form.counters.items() if factor} if form else {}
            is_difference = len(total) == 2 and not sum(total.values())
            is_whole = all(isinstance(factor, int) for factor in total.values())
            if len(total) > 1 and is_whole and not is_difference and total not in sums[function]:
                sums[function].append(total)
    return sums


def _tested_variables(cfg: Cfg) -> set[ast.Variable]:
    tests: list[object] = []
    for cfg_node in cfg.nodes:
        if isinstance(cfg_node.action, Branch | ast.Observe):
            tests.append(cfg_node.action.condition)
        nodes = ast.nodes_in(cfg_node.action)
        tests += [node for node in nodes if isinstance(node, ast.Operation) and node.operator in COMPARISONS]
    return {load.variable for test in tests for load in ast.loads_in(test)}
