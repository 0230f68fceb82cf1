"""The pOPA of a program, as functions that compute its moves. Lowering tabulates them, and sampling follows them.

A state is a key: a frame, shifted left, with a slot in its low bits. Slots are the points of the CFG, and these:

    start           the first `call`
    pad             pushed to by every `stm` and `obs`; the pop from it carries the distribution
    exit of f       after f's `ret`, holding what callers need
    attempt of q    the `call` under the query q
    retry of q      the `obs` that q catches
    fail, abort     a failed `observe` unwinding the stack; `abort` carries the globals of the entry function
    end             `stm` for ever
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cache, partial
from typing import NamedTuple, TypeAlias

from popac.compiler.flow.liveness import Liveness
from popac.compiler.lowering.evaluate import Draw, Evaluate, Store, Wraps, drawer, evaluator, storer
from popac.compiler.summary.search import Blocked
from popac.ir import ast
from popac.ir.cfg import Branch, Cfg, Point
from popac.ir.diagnostics import Place, limit_error
from popac.ir.limits import TICK, Monitor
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


class Machine:
    def __init__(self, cfg: Cfg, liveness: Liveness, wraps: Wraps, monitor: Monitor) -> None:
        self.cfg, self.liveness, self.wraps, self.monitor = cfg, liveness, wraps, monitor
        self._draws = 0
        self._visible = cache(cfg.program.visible)
        self.failed: Place | None = None  # the `observe` that failed last
        self.entry = cfg.program.entry.name
        self.shared = cfg.program.global_mask
        queries = [point.action for point in cfg.points if isinstance(point.action, ast.Call) and point.action.is_query]
        self.shift = (len(cfg.points) + len(cfg.entries) + 2 * len(queries) + 5).bit_length()
        self.low = (1 << self.shift) - 1

        self.slots = [Slot(STM)] * len(cfg.points)
        self.live = list(liveness.live)
        # The slots that make no position have a test, which gives the next slot.
        self.tests: list[Evaluate | None] = [None] * len(cfg.points)
        self.updates: dict[int, Evaluate] = {}  # the silent assignments, each from a frame to the next
        outside = liveness.visible[None]
        self.pad = self._add(Slot(STM), 0)
        self.end = self._add(self._leaf(STM, None, None, len(self.slots)), outside)
        self.abort = self._add(self._leaf(OBS, None, None, self.end), outside)
        self.fail = self._add(Slot(OBS), 0)
        self._final = self._merger(liveness.final_tests)
        self.start = self._add(self._start(), 0)
        queried = {query.callee for query in queries}
        self.exits = {}
        for name, index in cfg.returns.items():
            # A query repeats its callee's `ret`, so the exit must hold enough to label it again.
            kept = self.live[index] if name in queried else liveness.results[name]
            self.exits[name] = self._add(Slot(STM, name, cfg.points[index].place), kept)
        for index, point in enumerate(cfg.points):
            self.slots[index] = self._slot(index, point)
        # A frame that stands for others tells nothing true about the variables.
        merged = () if liveness.final_tests is None else (self.end, self.abort, self.exits[self.entry])
        self.shown = [0 if slot in merged else live for slot, live in enumerate(self.live)]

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
        if slot in self.updates:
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
            if update := self.updates.get(slot):
                slot, frame = self.cfg.points[slot].successors[0], update(frame)
            elif test := self.tests[slot]:
                slot = test(frame)
        return slot, frame

    def _add(self, slot: Slot, live: int) -> int:
        self.slots.append(slot)
        self.live.append(live)
        self.tests.append(None)
        return len(self.slots) - 1

    def _merger(self, tests: Sequence[ast.Expression] | None) -> Evaluate:
        """Maps a final frame to the first one seen in which the same tests hold."""
        if tests is None:
            return lambda frame: frame
        evaluators = [evaluator(test, self.wraps) for test in tests]
        first: dict[tuple[bool, ...], int] = {}
        return lambda frame: first.setdefault(tuple([bool(holds(frame)) for holds in evaluators]), frame)

    def _failure(self, function: str) -> int:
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

    def _slot(self, index: int, point: Point) -> Slot:
        function, action, successors, place = point
        if isinstance(action, ast.Assign) and action.is_silent:
            assert not isinstance(action.value, ast.Distribution)
            store, value = storer(action.target, self.wraps), evaluator(action.value, self.wraps)
            self.updates[index] = lambda frame: store(frame, value(frame))
            return self._leaf(STM, function, place, index)
        if isinstance(action, ast.Assign):
            return self._assignment(point, action)
        if isinstance(action, ast.Skip):
            return self._skip(index, point, action)
        if isinstance(action, ast.Call):
            return self._call(index, point, action)
        if not successors:
            exit_slot = self.exits[function]
            if function == self.entry:
                return Slot(RET, function, place, lambda frame: self.key(exit_slot, self._final(frame)))
            return Slot(RET, function, place, lambda frame: self.key(exit_slot, frame))
        self.tests[index] = self._test(point)
        return self._leaf(STM, function, place, index)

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
        failure = self._failure(point.function)

        def observe(frame: int) -> int:
            if condition(frame):
                return then
            self.failed = point.place
            return failure

        return observe

    def _skip(self, index: int, point: Point, action: ast.Skip) -> Slot:
        evaluators, after, pad = [evaluator(own, self.wraps) for own in action.evaluated], point.successors[0], self.pad

        def evaluate(frame: int) -> int:
            for own in evaluators:
                own(frame)
            return frame

        if action.is_silent:
            self.updates[index] = evaluate
            return self._leaf(STM, point.function, point.place, index)
        return Slot(
            STM,
            point.function,
            point.place,
            lambda frame: pad,
            lambda frame, _: ((self.advance(after, evaluate(frame)), ONE),),
        )

    def _assignment(self, point: Point, action: ast.Assign) -> Slot:
        store, advance, after, pad = storer(action.target, self.wraps), self.advance, point.successors[0], self.pad
        slot = Slot(STM, point.function, point.place, lambda frame: pad)
        if not isinstance(action.value, ast.Categorical | ast.Uniform):
            value = evaluator(action.value, self.wraps)
            return slot._replace(pop=lambda frame, _: ((advance(after, store(frame, value(frame))), ONE),))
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

    def _equally_likely(self, keys: Iterable[int], values: Sequence[int], place: Place) -> Outcomes:
        """The distribution of `keys`, one for each value of a range. It is refused before any is computed."""
        count, most = values[-1] - values[0] + 1, self.monitor.max_states
        if count > most:
            message = f"this draws one of {count:,} values, more than the limit of {most:,} states"
            raise limit_error(message, place, "narrow the range, or raise --max-states")
        if count > TICK:
            # Many values may lead to few states, and then nothing else would count this work.
            self._draws += count
            self.monitor.grow(self._draws, "values drawn")
        hits = Counter(keys)
        shares = {own: Fraction(own, count) if own < count else ONE for own in set(hits.values())}
        return [(key, shares[own]) for key, own in hits.items()]

    def _call(self, index: int, point: Point, call: ast.Call) -> Slot:
        function, place, callee, wraps = point.function, point.place, call.callee, self.wraps
        advance, shift, low, shared = self.advance, self.shift, self.low, self.shared
        first, after, written = self.cfg.entries[callee], point.successors[0], self.liveness.written[callee]
        failures, failure = (self.fail, self.abort), self._failure(function)
        copy_in = [
            (evaluator(argument, wraps), (1 << parameter.bits) - 1, parameter.offset)
            for argument, parameter in zip(call.arguments, self.cfg.program.functions[callee].parameters, strict=True)
        ]
        copy_out = []
        for parameter, target in call.results:
            final = ast.Convert(ast.Load(parameter, None, target.place), target.type, target.place)
            copy_out.append((evaluator(final, wraps), storer(target, wraps)))

        def enter(frame: int) -> int:
            inner = frame & shared
            for argument, ones, offset in copy_in:
                inner |= (argument(frame) & ones) << offset
            return inner

        def resume(frame: int, exit_key: int) -> Outcomes:
            if exit_key & low in failures:
                return ((advance(failure, frame), ONE),)
            final = exit_key >> shift
            frame ^= (frame ^ final) & written
            for result, store in copy_out:
                frame = store(frame, result(final))
            return ((advance(after, frame), ONE),)

        plain = Slot(CALL, function, place, lambda frame: advance(first, enter(frame)), resume, callee, enter)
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
