"""The pOPA of a program, as functions that compute its moves. Lowering tabulates them, and sampling follows them.

A state is a key: a frame, shifted left, with a slot in its low bits. Slots are the points of the CFG, and these:

    start           the first `call`
    pad             pushed to by every `stm` and `obs`; the pop from it carries the distribution
    exit of f       after f's `ret`, holding what callers need
    attempt of q    the `call` under the query q
    retry of q      the `obs` that q catches
    fail, abort     a failed `observe` unwinding the stack; `abort` carries the globals of the entry function
    end             `stm` for ever
    beyond          where a run is cut off when an `int` overflows
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cache, cached_property, partial
from typing import NamedTuple, TypeAlias

from popac.compiler.flow.liveness import Liveness, union
from popac.compiler.lowering.evaluate import Draw, Evaluate, Overflow, Store, Wraps, drawer, evaluator, storer
from popac.compiler.lowering.letters import Letters
from popac.compiler.summary.search import Blocked
from popac.ir import ast
from popac.ir.cfg import Branch, Cfg, Point
from popac.ir.diagnostics import Diagnostic, Place, limit_error
from popac.ir.limits import TICK, Monitor
from popac.ir.memo import Table
from popac.ir.popa import CALL, OBS, ONE, QRY, RET, STM, Origin

_LONGEST_SHOWN_ARRAY = 32

Outcomes: TypeAlias = Sequence[tuple[int, Fraction]]


class Slot(NamedTuple):
    """How the states of one slot behave. `function` owns the frame.

    `move` gives the key after the push or shift. `pop` takes the frame, while it waits on the stack, and the key that
    pops it. A `call` position shows the callee's frame, which `enter` computes.
    """

    label: int
    function: str | None = None
    place: Place | None = None
    move: Evaluate = lambda frame: 0
    pop: Callable[[int, int], Outcomes] = lambda frame, exit_key: ()
    callee: str | None = None
    enter: Evaluate | None = None
    draw: Draw | None = None
    assign: Store | None = None  # from a frame and a drawn value to the next key
    copy_back: Store | None = None  # from a caller's frame and its callee's last one to the caller's next


class Machine:
    # After a position whose label and letter pass this test, the run stays at the key `halt`.
    is_settled: Callable[[int, int], bool] | None = None
    halt = -1
    has_one_exit = False

    def __init__(
        self, cfg: Cfg, liveness: Liveness, letters: Letters, wraps: Wraps, monitor: Monitor, spare_slots: int = 0
    ) -> None:
        self.letters = letters
        self.labellers: Table[int, Evaluate] = Table(self._labeller)  # by slot, from a frame to its letter
        self.cfg, self.liveness, self.wraps, self.monitor = cfg, liveness, wraps, monitor
        self._draws = 0
        self._visible = cache(cfg.program.visible)
        self.failed: Place | None = None  # the `observe` that failed last
        self.entry = cfg.program.entry.name
        self.shared = cfg.program.global_mask
        queries = [point.action for point in cfg.points if isinstance(point.action, ast.Call) and point.action.is_query]
        self.shift = (len(cfg.points) + len(cfg.entries) + 2 * len(queries) + 6 + spare_slots).bit_length()
        self.low = (1 << self.shift) - 1

        self.slots: Table[int, Slot] = Table(self._slot)  # A large program reaches only some of its points.
        self.live = list(liveness.live)
        # The slots that make no position have a test, which gives the next slot.
        self.tests: list[Evaluate | None] = [None] * len(cfg.points)
        # The points that assign, each from a frame and the value drawn there to the next frame.
        self.effects: Table[int, Store] = Table(self._effect)
        self.silent: set[int] = set()
        outside = liveness.visible[None]
        self.pad = self._add(Slot(STM), 0)
        self.end = self._add(self._leaf(STM, None, None, len(self.live)), outside)
        self.abort = self._add(self._leaf(OBS, None, None, self.end), outside)
        self.fail = self._add(Slot(OBS), 0)
        self._final = self._merger(liveness.final_tests)
        self.start = self._add(self._start(), 0)
        self.beyond = self._add(Slot(STM), 0)
        self.overflow: Diagnostic | None = None  # the first that has led there
        queried = {query.callee for query in queries}
        self.exits = {}
        for name, index in cfg.returns.items():
            # A query repeats its callee's `ret`, so the exit must hold enough to label it again.
            kept = self.live[index] if name in queried else liveness.results[name]
            self.exits[name] = self._add(Slot(STM, name, cfg.points[index].place), kept)
        for index, point in enumerate(cfg.points):
            if isinstance(point.action, ast.Assign | ast.Skip):
                self.silent.update([index] * point.action.is_silent)
            elif not isinstance(point.action, ast.Call):
                self.tests[index] = partial(self._first_test, index) if point.successors else None
            elif point.action.is_query:
                self.slots[index] = self._slot(index)  # It adds slots of its own.
        # A frame that stands for others tells nothing true about the variables.
        merged = () if liveness.final_tests is None else (self.end, self.abort, self.exits[self.entry])
        self.shown = [0 if slot in merged else live for slot, live in enumerate(self.live)]

    @cached_property
    def is_open_ended(self) -> bool:
        """Whether an `int` is live somewhere. Without one, the states are finitely many."""
        program = self.cfg.program
        masks = {
            name: union(own.mask for own in (*program.globals, *function.variables) if own.type.exact)
            for name, function in program.functions.items()
        }
        return any(live & masks[point.function] for point, live in zip(self.cfg.points, self.live, strict=False))

    def effort(self) -> int:
        """The work that has made no states, in states' worth."""
        return 0

    def passed(self) -> Iterable[int]:
        """Keys that runs have passed without their becoming states, the latest first."""
        return ()

    def overflowed(self, error: Overflow) -> int:
        """The key that stands for the rest of such a run."""
        self.overflow = self.overflow or error.diagnostics[0]
        return self.beyond

    def key(self, slot: int, frame: int) -> int:
        return (frame & self.live[slot]) << self.shift | slot

    def advance(self, slot: int, frame: int) -> int:
        """The state that makes the next position, from a point on."""
        tests = self.tests
        # Tests change no variable, so meeting more of them than there are slots means a loop without positions.
        fuel = len(tests)
        while (test := tests[slot]) and fuel:
            slot = test(frame)
            fuel -= 1
        if slot in self.silent:
            slot, frame = self._past_silent_assignments(slot, frame)
        if slot == self.abort:
            frame = self._final(frame)
        return (frame & self.live[slot]) << self.shift | slot

    def variables(self, function: str | None, frame: int, live: int) -> tuple[str, ...]:
        """The live variables, each as `name=value`. `_` is a dead array element."""
        shown = []
        for variable in self._visible(function):
            if variable.mask & live:
                name, width = variable.name, variable.type.width
                offsets = range(variable.offset, variable.offset + variable.bits, width)
                cells = [
                    str(variable.type.wrap(frame >> offset)) if live >> offset & 1 else "_"
                    for offset in offsets[:_LONGEST_SHOWN_ARRAY]
                ] + ["..."] * (len(offsets) > _LONGEST_SHOWN_ARRAY)
                for length in variable.shape[:0:-1] if len(offsets) <= _LONGEST_SHOWN_ARRAY else ():
                    cells = [f"[{','.join(cells[at : at + length])}]" for at in range(0, len(cells), length)]
                shown.append(f"{name}=[{','.join(cells)}]" if variable.shape else f"{name}={cells[0]}")
        return tuple(shown)

    def _past_silent_assignments(self, slot: int, frame: int) -> tuple[int, int]:
        seen = set()
        while (slot, frame) not in seen:
            seen.add((slot, frame))
            if slot in self.silent:
                slot, frame = self.cfg.points[slot].successors[0], self.effects[slot](frame, 0)
            elif test := self.tests[slot]:
                slot = test(frame)
        return slot, frame

    def _labeller(self, index: int) -> Evaluate:
        slot = self.slots[index]
        labeller, enter = self.letters.at(slot.label, slot.callee or slot.function), slot.enter
        return labeller if enter is None else lambda frame: labeller(enter(frame))

    def _add(self, slot: Slot, live: int) -> int:
        self.slots[len(self.live)] = slot
        self.live.append(live)
        self.tests.append(None)
        return len(self.live) - 1

    def _merger(self, tests: Sequence[ast.Expression] | None) -> Evaluate:
        """Maps a final frame to the first one seen in which the same tests hold."""
        if tests is None:
            return lambda frame: frame
        evaluators = [evaluator(test, self.wraps) for test in tests]
        first: dict[tuple[bool, ...], int] = {}
        return lambda frame: first.setdefault(tuple([bool(holds(frame)) for holds in evaluators]), frame)

    def failure(self, function: str) -> int:
        return self.abort if function == self.entry else self.fail

    def _leaf(self, label: int, function: str | None, place: Place | None, after: int) -> Slot:
        """A position that changes nothing and leads to the slot `after`."""
        pad = self.pad
        return Slot(label, function, place, lambda frame: pad, lambda frame, _: ((self.key(after, frame), ONE),))

    def _start(self) -> Slot:
        initial = self.cfg.program.initial_frame

        def move(frame: int) -> int:
            return self.advance(self.cfg.entries[self.entry], initial)

        def pop(frame: int, exit_key: int) -> Outcomes:
            after = self.abort if exit_key & self.low == self.abort else self.end
            return ((self.key(after, exit_key >> self.shift), ONE),)

        return Slot(CALL, None, self.cfg.program.entry.place, move, pop, self.entry, lambda frame: initial)

    def _slot(self, index: int) -> Slot:
        function, action, successors, place = point = self.cfg.points[index]
        if isinstance(action, ast.Assign | ast.Skip):
            if not action.is_silent:
                return self._assignment(index, point, action)
            return self._leaf(STM, function, place, index)
        if isinstance(action, ast.Call):
            return self._call(index, point, action)
        if not successors:
            exit_slot = self.exits[function]
            if function == self.entry:
                return Slot(RET, function, place, lambda frame: self.key(exit_slot, self._final(frame)))
            return Slot(RET, function, place, lambda frame: self.key(exit_slot, frame))
        return self._leaf(STM, function, place, index)

    def _first_test(self, index: int, frame: int) -> int:
        test = self.tests[index] = self._test(self.cfg.points[index])
        return test(frame)

    def _test(self, point: Point) -> Evaluate:
        then = point.successors[0]
        if isinstance(point.action, ast.Fail):
            return partial(_fail, point.action)
        if not isinstance(point.action, ast.Observe | Branch):
            return lambda frame: then
        condition = evaluator(point.action.condition, self.wraps)
        if isinstance(point.action, Branch):
            otherwise = point.successors[1]
            return lambda frame: then if condition(frame) else otherwise
        failure = self.failure(point.function)

        def observe(frame: int) -> int:
            if condition(frame):
                return then
            self.failed = point.place
            return failure

        return observe

    def _effect(self, index: int) -> Store:
        action = self.cfg.points[index].action
        if isinstance(action, ast.Skip):
            evaluators = [evaluator(own, self.wraps) for own in action.evaluated]

            def evaluate(frame: int, drawn: int) -> int:
                for own in evaluators:
                    own(frame)
                return frame

            return evaluate
        assert isinstance(action, ast.Assign)
        store = storer(action.target, self.wraps)
        if isinstance(action.value, ast.Distribution):
            return store
        value = evaluator(action.value, self.wraps)
        return lambda frame, drawn: store(frame, value(frame))

    def _assignment(self, index: int, point: Point, action: ast.Assign | ast.Skip) -> Slot:
        store, advance, after, pad = self.effects[index], self.advance, point.successors[0], self.pad
        slot = Slot(STM, point.function, point.place, lambda frame: pad)
        if isinstance(action, ast.Skip) or not isinstance(action.value, ast.Distribution):
            return slot._replace(pop=lambda frame, _: ((advance(after, store(frame, 0)), ONE),))
        draw, where = drawer(action.value, action.target.type, self.wraps), action.value.place

        def pop(frame: int, _: int) -> Outcomes:
            values, weights = draw(frame)
            if weights is None:
                return self._equally_likely((advance(after, store(frame, own)) for own in values), values, where)
            merged: dict[int, Fraction] = {}
            for value, weight in zip(values, weights, strict=True):
                key = advance(after, store(frame, value))
                merged[key] = merged[key] + weight if key in merged else weight
            return list(merged.items()) if len(merged) > 1 else ((key, ONE),)

        return slot._replace(pop=pop, draw=draw, assign=lambda frame, value: advance(after, store(frame, value)))

    def drawable(self, values: Sequence[int], place: Place) -> Sequence[int]:
        """Refuses a range that is too long, before any of its values is tried."""
        count, most = values[-1] - values[0] + 1, self.monitor.max_states
        if count > most:
            message = f"this draws one of {count:,} values, more than the limit of {most:,} states"
            raise limit_error(message, place, "narrow the range, or raise --max-states")
        return values

    def count_draws(self, count: int) -> None:
        """Many values may lead to few states, and then nothing else would count this work."""
        if count > TICK:
            self._draws += count
            self.monitor.grow(self._draws, "values drawn")

    def _equally_likely(self, keys: Iterable[int], values: Sequence[int], place: Place) -> Outcomes:
        """The distribution of `keys`, one for each value of a range."""
        self.count_draws(count := len(self.drawable(values, place)))
        hits = Counter(keys)
        shares = {own: Fraction(own, count) if own < count else ONE for own in set(hits.values())}
        return [(key, shares[own]) for key, own in hits.items()]

    def _call(self, index: int, point: Point, call: ast.Call) -> Slot:
        function, place, callee, wraps = point.function, point.place, call.callee, self.wraps
        advance, shift, low, shared = self.advance, self.shift, self.low, self.shared
        first, after, written = self.cfg.entries[callee], point.successors[0], self.liveness.written[callee]
        failures, failure = (self.fail, self.abort), self.failure(function)
        fixed, copy_in = 0, []
        for argument, parameter in zip(call.arguments, self.cfg.program.functions[callee].parameters, strict=True):
            ones = (1 << parameter.bits) - 1
            if isinstance(argument, ast.Constant):
                fixed |= (argument.value & ones) << parameter.offset
            else:
                copy_in.append((evaluator(argument, wraps), ones, parameter.offset))
        copy_out = []
        for parameter, target in call.results:
            final = ast.Convert(ast.Load(parameter, None, target.place), target.type, target.place)
            copy_out.append((evaluator(final, wraps), storer(target, wraps)))

        def enter(frame: int) -> int:
            inner = frame & shared | fixed
            for argument, ones, offset in copy_in:
                inner |= (argument(frame) & ones) << offset
            return inner

        def copy_back(frame: int, final: int) -> int:
            frame ^= (frame ^ final) & written
            for result, store in copy_out:
                frame = store(frame, result(final))
            return frame

        def resume(frame: int, exit_key: int) -> Outcomes:
            if exit_key & low in failures:
                return ((advance(failure, frame), ONE),)
            return ((advance(after, copy_back(frame, exit_key >> shift)), ONE),)

        plain = Slot(
            CALL,
            function,
            place,
            lambda frame: advance(first, enter(frame)),
            resume,
            callee,
            enter,
            copy_back=copy_back,
        )
        if not call.is_query:
            return plain

        def conclude(frame: int, exit_key: int) -> Outcomes:
            if exit_key & low in failures:
                return ((self.key(retry, frame), ONE),)
            return ((self.key(self.cfg.returns[callee], exit_key >> shift), ONE),)

        # What merely waits for the query to end stays in the `qry` state, so that its attempts are shared.
        needed = self.liveness.arguments[index] | self.liveness.visible[function]
        attempt = self._add(plain._replace(pop=conclude), needed)
        retry = self._add(self._leaf(OBS, function, place, attempt), needed)
        return Slot(QRY, function, place, lambda frame: self.key(attempt, frame), resume)


def _fail(action: ast.Fail, frame: int) -> int:
    raise Blocked(action.diagnostic)


class Provenance(NamedTuple):
    """Ties the states of a pOPA to the program that it came from."""

    machine: Machine
    keys: list[int]  # the machine's key for each state

    def frame(self, state: int) -> int:
        return self.keys[state] >> self.machine.shift

    def origin(self, state: int) -> Origin:
        index = self.keys[state] & self.machine.low
        slot = self.machine.slots[index]
        variables = self.machine.variables(slot.function, self.frame(state), self.machine.shown[index])
        return Origin(slot.function or slot.callee or "", slot.place and slot.place.line, variables)

    def place(self, state: int) -> Place | None:
        return self.machine.slots[self.keys[state] & self.machine.low].place
