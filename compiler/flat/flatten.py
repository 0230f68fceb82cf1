"""Makes one function of a program that does not recurse, such that its variables at the return answer the question.

The question becomes marks, and the calls are replaced by their callees. Then each way to end gets a few statements that
record it, and the counters become *costs*: variables that hold only what the current step adds.
"""

from collections.abc import Sequence
from typing import NamedTuple

from popac.compiler.flat.marks import FAILS, HOLDS, Marker, Watch
from popac.compiler.flat.trackers import Tracker
from popac.compiler.flow.inlining import inlined
from popac.compiler.flow.liveness import Liveness, reads, union, written_globals
from popac.compiler.flow.tail_calls import without_tail_calls
from popac.compiler.optimise.relevance import relevance_of
from popac.compiler.optimise.slicing import slice_of
from popac.compiler.optimise.stops import has_only_counted_loops
from popac.ir import ast
from popac.ir.cfg import Action, Branch, Cfg, Point
from popac.ir.common.digraph import strong_components
from popac.ir.popa import OBS, RET, STM

# A state is stored with all bits up to its last live one.
_MOST_FRAME_BITS = 1 << 14


class Flat(NamedTuple):
    cfg: Cfg  # with one function, and no call or `observe`
    liveness: Liveness
    is_rejected: ast.Variable  # at the return
    # At the return: the verdicts of the formula and its condition, or else the observed expressions.
    values: Sequence[ast.Variable]
    costs: dict[ast.Variable, ast.Variable]  # by counter. They lie above all other variables
    watch: Watch
    pick: ast.Variable  # room for the outcome of a folded draw
    has_only_counted_loops: bool


def flattened(
    cfg: Cfg, watch: Watch, propositions: Sequence[ast.Proposition], observed: Sequence[ast.Expression]
) -> Flat | None:
    """None if the program recurses, has a query or is too large, or if a position of it cannot be marked."""
    marker = Marker(watch, propositions)
    if _shows_earlier_globals(cfg, watch, marker) or (watch.tests and _can_loop_without_positions(cfg)):
        return None
    cfg = inlined(without_tail_calls(marker.marked(cfg)), lambda point: True).cfg
    name = cfg.program.entry_name
    body = range(cfg.entries[name], cfg.returns[name])
    if any(isinstance(cfg.points[index].action, ast.Call) for index in body):
        return None
    writer = _Writer(cfg, body, watch, marker, observed)
    if writer.next_bit > _MOST_FRAME_BITS:
        return None
    whole = writer.cfg()
    results = [
        ast.Load(variable, None, cfg.program.entry.end)
        for variable in (writer.is_rejected, *writer.values, *writer.costs.values())
    ]
    sliced = slice_of(whole, relevance_of([], [], whole, []), [], results)
    return Flat(
        sliced.cfg,
        sliced.liveness,
        writer.is_rejected,
        writer.values,
        writer.costs,
        watch,
        writer.pick,
        has_only_counted_loops(sliced.cfg),
    )


def _shows_earlier_globals(cfg: Cfg, watch: Watch, marker: Marker) -> bool:
    """Whether the question reads a global after a rejection, which undoes the changes of the call that failed."""
    entry = cfg.program.entry
    if not any(isinstance(action, ast.Observe) and function != entry.name for function, action, _, _ in cfg.points):
        return False
    tests = [marker.test_at(formula, (label, None), entry.end) for formula in watch.tests for label in (OBS, STM)]
    tests += [marker.test_at(atom, (OBS, None), entry.end) for formula in watch.at_the_end for atom in formula.atoms()]
    written_by_calls = union(bits for function, bits in written_globals(cfg).items() if function != entry.name)
    return bool(union(map(reads, tests)) & written_by_calls)


def _can_loop_without_positions(cfg: Cfg) -> bool:
    """Such a loop repeats a `stm` that no statement stands for, so no mark does. An endless one is of no use here."""
    silent_edges = [
        () if isinstance(action, ast.Assign | ast.Skip | ast.Call) and not ast.is_silent(action) else successors
        for _, action, successors, _ in cfg.points
    ]
    return any(len(block) > 1 or block[0] in silent_edges[block[0]] for block in strong_components(silent_edges))


class _Writer:
    """Writes the body, and after it a *tail* for each way to end. Those lead to the one return."""

    def __init__(self, cfg: Cfg, body: range, watch: Watch, marker: Marker, observed: Sequence[ast.Expression]) -> None:
        self._cfg, self._body, self._watch, self._marker, self._observed = cfg, body, watch, marker, observed
        self._entry = entry = cfg.program.entry
        self.next_bit = cfg.program.frame_bits(entry.name)
        self.added: list[ast.Variable] = []
        self.is_rejected = self._new_variable("is_rejected", ast.BOOL)
        if watch.otherwise is None:
            self.values = [self._new_variable(f"value.{index}", ast.INT) for index in range(len(observed))]
        else:
            self.values = [
                self._new_variable(f"verdict.{index}", ast.BOOL) for index in range(len(watch.at_the_end) or 1)
            ]
        # For each mark of a tracker, that and the variable for its state.
        self._trackers: dict[ast.Variable, tuple[Tracker, ast.Variable]] = {}
        for mark, tracker in watch.trackers:
            state_type = ast.IntType(max(*tracker.moves, 1).bit_length())
            self._trackers[mark] = tracker, self._new_variable(mark.name[1:], state_type)
        self.pick = self._new_variable("pick", ast.IntType(16))
        actions = [cfg.points[index].action for index in body]
        counters = [action.counter for action in actions if isinstance(action, ast.Skip) and action.counter]
        counters += [counter for counter, _ in watch.marks]
        self.costs = {
            counter: self._new_variable(f"cost.{counter.name}", ast.INT)
            for counter in dict.fromkeys(counters)
            if counter not in (HOLDS, FAILS, *self._trackers)
        }

    def cfg(self) -> Cfg:
        entry, first = self._entry, self._body.start
        points = [
            point._replace(successors=tuple([successor - first for successor in point.successors]))
            for point in self._cfg.points[first : self._body.stop]
        ]
        # The tail for a return comes first, where the return was.
        tails = self._tails()
        end = len(points) + sum(map(len, tails.values()))
        starts = {}
        for name, actions in tails.items():
            starts[name] = len(points)
            points += [
                Point(entry.name, action, (index + 1,), entry.end) for index, action in enumerate(actions, len(points))
            ]
            points[-1] = points[-1]._replace(successors=(end,))
        points = [self._lowered(point, starts) for point in points]
        points.append(Point(entry.name, None, (), entry.end))
        loops = [range(loop.start - first, loop.stop - first) for loop in self._cfg.loops if loop.start in self._body]
        function = entry._replace(locals=(*entry.locals, *self.added))
        program = self._cfg.program._replace(functions={entry.name: function})
        return Cfg(program, points, {entry.name: 0}, {entry.name: end}, loops)

    def _tails(self) -> dict[str, list[Action]]:
        watch, marker, place = self._watch, self._marker, self._entry.end
        returned: list[Action] = [None]
        rejected: list[Action] = [self._set(self.is_rejected, True), *marker.marks_at((OBS, None), place)]
        tails = {"returned": returned, "rejected": rejected}
        if watch.otherwise is None:
            for variable, expression in zip(self.values, self._observed, strict=True):
                returned.append(self._assignment(variable, expression))
            return tails
        verdicts = {
            mark.name: self._looked_up(tracker.verdicts, ast.BOOL, mark, marker.letter_at(tracker, (STM, None), place))
            for mark, tracker in watch.trackers
        }
        marker = marker.knowing(verdicts, self._entry.name)
        verdict = self.values[0]
        for tail, last_site in ((returned, (RET, self._entry.name)), (rejected, (OBS, None))):
            # All positions after the end are alike, so the first of them settles whatever any does.
            tail += [*marker.marks_at((STM, None), place), self._set(verdict, watch.otherwise)]
            for variable, formula in zip(self.values, watch.at_the_end, strict=False):
                tail.append(self._assignment(variable, marker.test_at(formula, last_site, place)))
        return tails | {HOLDS.name: [self._set(verdict, True)], FAILS.name: [self._set(verdict, False)]}

    def _lowered(self, point: Point, tail_starts: dict[str, int]) -> Point:
        """The point, with an ordinary statement in place of a mark or an `observe`."""
        match point.action:
            case ast.Observe(condition):
                return point._replace(action=Branch(condition), successors=(*point.successors, tail_starts["rejected"]))
            case ast.Skip((condition,), ast.Variable() as mark) if mark in (HOLDS, FAILS):
                return point._replace(action=Branch(condition), successors=(tail_starts[mark.name], *point.successors))
            case ast.Skip((letter,), ast.Variable() as mark) if mark in self._trackers:
                tracker, state = self._trackers[mark]
                moved = self._looked_up(tracker.moves, state.type, mark, letter)
                return point._replace(action=self._assignment(state, moved))
            case ast.Skip((amount,), ast.Variable() as counter):
                cost = ast.Load(self.costs[counter], None, point.place)
                total = ast.Operation("+", (cost, amount), ast.INTEGER, point.place)
                return point._replace(action=self._assignment(cost.variable, total))
        return point

    def _looked_up(
        self, entries: tuple[int, ...], holder: ast.IntType, mark: ast.Variable, letter: ast.Expression
    ) -> ast.Lookup:
        """The entry of one of a tracker's tables, for its state and a letter."""
        (tracker, state), place = self._trackers[mark], self._entry.end
        factors = ast.Load(state, None, place), ast.Constant(tracker.letters, ast.INTEGER)
        cell = ast.Operation("+", (ast.Operation("*", factors, ast.INTEGER, place), letter), ast.INTEGER, place)
        return ast.Lookup(ast.Table(mark.name, (len(entries),), tuple(map(int, entries)), holder), cell)

    def _new_variable(self, name: str, holder: ast.IntType) -> ast.Variable:
        self.added.append(ast.Variable(f"${name}", holder, (), self.next_bit))
        self.next_bit += holder.width
        return self.added[-1]

    def _assignment(self, variable: ast.Variable, value: ast.Expression) -> ast.Assign:
        place = self._entry.end
        return ast.Assign(ast.Load(variable, None, place), ast.Convert(value, variable.type, place), place)

    def _set(self, flag: ast.Variable, truth: bool) -> ast.Assign:
        return self._assignment(flag, ast.Constant(int(truth), ast.BOOL))
