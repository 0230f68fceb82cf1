"""Finds a zone for each cut point that holds on every run, truncated or not.

    while (hare <= tortoise) { tortoise++; hare += uniform(0, 10); }    =>    at the end, 1 <= hare - tortoise <= 9

The zones grow until nothing leaves them, with widening, and are then narrowed. That search is not trusted: at the end,
each path from a zone must lead into the zone of its target.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from math import ceil, inf
from typing import NamedTuple

from popac.compiler.flow.liveness import Liveness
from popac.compiler.flow.ranges import ANY, Range
from popac.compiler.unbounded.paths import REJECTED, Path, Step, TooHard, Walker, paths_of
from popac.compiler.unbounded.symbolic import cells_of, hull_of
from popac.compiler.unbounded.zones import Bound, Zone
from popac.ir import ast
from popac.ir.cfg import Cfg
from popac.ir.common.limits import Monitor
from popac.ir.linear import CONSTANT, Condition, scaled, substituted, template_sum
from popac.ir.operators import COMPARISONS

_JOINS_BEFORE_WIDENING = 3
_NARROWINGS = 2
_A_SUM = -1  # in place of a cell


class Invariants(NamedTuple):
    """The invariants of a CFG. A cut point that no run reaches has neither a zone nor a step."""

    walker: Walker
    zones: dict[int, Zone]
    steps: dict[int, Step]
    ranges: dict[tuple[int, int], Range]  # before each CFG node, of each live cell

    @property
    def cfg(self) -> Cfg:
        return self.walker.cfg

    @property
    def final_cut_point(self) -> int:
        return self.cfg.returns[self.cfg.program.entry_name]

    def are_bounded(self) -> bool:
        """Whether each cell that is followed stays in a finite range."""
        return all(inf not in row for zone in self.zones.values() for row in zone.bounds)

    def bound_the_model(self) -> bool:
        """Whether each live `int` is followed and bounded, so that the model has finitely many states."""
        program, live = self.cfg.program, self.walker.liveness.live
        for cut_point in self.zones:
            variables = (*program.globals, *program.functions[self.cfg.nodes[cut_point].function].variables)
            for variable in variables:
                cells = range(variable.offset, variable.offset + variable.bits, variable.type.width)
                if variable.type.exact and any(
                    live[cut_point] >> cell & 1 and cell not in self.walker.cells[cut_point] for cell in cells
                ):
                    return False
        return self.are_bounded()

    def final_range(self, expression: ast.Expression) -> Range:
        """The values of an expression when the entry function returns."""
        if self.final_cut_point not in self.zones:
            return ANY
        known = self.walker.knowledge_at(self.final_cut_point, self.zones[self.final_cut_point])
        cases = self.walker.evaluator.cases(expression, known)
        return hull_of(cases) if cases else ANY

    def conditions(self) -> Iterator[Condition]:
        """The conditions that each path keeps the zones, for a second opinion.

        Their symbols must be taken as integers.
        """
        for cut_point, step in self.steps.items():
            start = tuple(self.zones[cut_point].constraints())
            for path in paths_of(step):
                if path.target == REJECTED:
                    continue
                for constraint in self.zones[path.target].constraints():
                    claim = template_sum([({CONSTANT: 1}, substituted(constraint, dict(enumerate(path.values, 1))))])
                    yield Condition((*start, *path.known.guards), claim, self.cfg.nodes[cut_point].place)


def invariants_of(cfg: Cfg, liveness: Liveness, monitor: Monitor) -> Invariants | None:
    """The invariants of a sliced CFG; None if they take too much work."""
    walker = Walker(cfg, liveness, monitor)
    try:
        zones = _widened_zones(walker)
        for _ in range(_NARROWINGS):
            narrower = _next_zones(walker, {cut_point: walker.step(cut_point, zones) for cut_point in zones})
            if narrower == zones:
                break
            zones, wider = narrower, zones
        else:
            return _checked(walker, zones) or _checked(walker, wider)
        return _checked(walker, zones)
    except TooHard:
        return None


def _checked(walker: Walker, zones: dict[int, Zone]) -> Invariants | None:
    """The zones as invariants, if the first state lies in them and no path leaves them."""
    ranges = walker.ranges = {}
    steps = {cut_point: walker.step(cut_point, zones) for cut_point in sorted(zones)}
    walker.ranges = None
    for cut_point, zone in _next_zones(walker, steps).items():
        if cut_point not in zones or not zones[cut_point].includes(zone):
            return None
    return Invariants(walker, zones, steps, ranges)


def _next_zones(walker: Walker, steps: Mapping[int, Step]) -> dict[int, Zone]:
    return _zones_after([walker.start(), *(path for step in steps.values() for path in paths_of(step))])


def _zones_after(paths: Sequence[Path]) -> dict[int, Zone]:
    zones: dict[int, Zone] = {}
    for path in paths:
        if path.target != REJECTED:
            zone = _zone_after(path)
            zones[path.target] = zone.joined(zones.get(path.target, zone))
    return zones


def _zone_after(path: Path) -> Zone:
    """The zone after a path. A sum can owe its bound to a guard, as `queue + arrivals - 1` does to `queue > 0`."""
    zone = path.known.zone.image(path.values)
    for symbol, value in enumerate(path.values, 1):
        for sign in (1, -1) if len(value.keys() - {CONSTANT}) > 1 else ():
            lowest = path.known.lowest(scaled(value, sign))
            if lowest > zone.range_of({symbol: sign}).low:
                zone = zone.assuming({symbol: sign, CONSTANT: -ceil(lowest)}) or zone
    return zone


def _widened_zones(walker: Walker) -> dict[int, Zone]:
    cfg = walker.cfg
    callers = defaultdict(list)  # by the callee's return
    for cut_point in walker.cells:
        if isinstance(call := cfg.nodes[cut_point].action, ast.Call):
            callers[cfg.returns[call.callee]].append(cut_point)
    thresholds = _thresholds(cfg)
    zones = _zones_after([walker.start()])
    unclosed = dict(zones)  # Closing a widened zone could undo the widening.
    changes: dict[int, int] = defaultdict(int)
    waiting = set(zones)
    while waiting:
        source = min(waiting)
        waiting.remove(source)
        for cut_point, zone in _zones_after(paths_of(walker.step(source, zones))).items():
            if cut_point in zones and zones[cut_point].includes(zone):
                continue
            may_close_a_cycle = (
                cut_point <= source or cut_point in callers or isinstance(cfg.nodes[source].action, ast.Call)
            )
            if cut_point in zones and may_close_a_cycle:
                changes[cut_point] += 1
            if changes[cut_point] > _JOINS_BEFORE_WIDENING and may_close_a_cycle:
                cells = [None, *walker.cells[cut_point], *(_A_SUM for _ in walker.sums[cut_point])]
                unclosed[cut_point] = unclosed[cut_point].widened(zone, partial(_next_threshold, thresholds, cells))
            else:
                unclosed[cut_point] = zone.joined(unclosed.get(cut_point, zone))
            zones[cut_point] = unclosed[cut_point].closed()
            waiting.update([cut_point, *(caller for caller in callers.get(cut_point, ()) if caller in zones)])
    return zones


def _thresholds(cfg: Cfg) -> dict[int, set[int]]:
    """For each cell, the numbers near the constants that the cell is compared with.

    A bound often ends up at such a number.
    """
    thresholds: dict[int, set[int]] = defaultdict(set)
    for cfg_node in cfg.nodes:
        for node in ast.nodes_in(cfg_node.action):
            if isinstance(node, ast.Operation) and node.operator in (*COMPARISONS, "min", "max"):
                numbers = {int(part.value) for part in ast.nodes_in(node) if isinstance(part, ast.Constant)}
                near = {sign * number + step for number in numbers for sign in (1, -1) for step in (-1, 0, 1)}
                thresholds[_A_SUM] |= near
                for load in ast.loads_in(node):
                    for cell in cells_of(load.variable):
                        thresholds[cell] |= near
    return thresholds


def _next_threshold(
    thresholds: Mapping[int, set[int]], cells: Sequence[int | None], first: int, second: int, bound: Bound
) -> Bound:
    """The least threshold for the difference of two symbols that is no less than the bound."""
    of_cells = [thresholds.get(cell, set()) for cell in (cells[first], cells[second]) if cell is not None]
    candidates = {-1, 0, 1, *set.intersection(*of_cells)}
    return min((threshold for threshold in candidates if threshold >= bound), default=inf)
