"""The machine of -O0 and -O1, which has a state for every position of the trace.

Beside the points of the CFG and the slots of `Keys`, it has these:

    start           the first `call`
    exit of f       after f's `ret`, holding what callers need
    attempt of q    the `call` under the query q
    retry of q      the `obs` that q catches
    end             `stm` for ever
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import NoReturn

from popac.compiler.execute.closures import Evaluate, evaluator
from popac.compiler.execute.interpreter import Interpreter
from popac.compiler.lowering.letters import Letters
from popac.compiler.lowering.machine import Outcomes, Slot
from popac.ir import ast
from popac.ir.common.diagnostics import Place
from popac.ir.common.memo import Memo
from popac.ir.popa import CALL, OBS, ONE, QRY, RET, STM


class PlainMachine:
    is_fitted = False

    def __init__(self, interpreter: Interpreter, letters: Letters) -> None:
        cfg, keys, liveness = interpreter.cfg, interpreter.keys, interpreter.liveness
        self.interpreter = interpreter
        self.letters = letters
        self.propositions = letters.names
        self.slots: Memo[int, Slot] = Memo(self._slot_of_point)  # A large program reaches only some of its points.
        # For each slot with the label `call`, the function from its frame to the callee's.
        self.callee_frames: dict[int, Evaluate] = {}
        self._cfg, self._keys = cfg, keys
        self._silent_points = {index for index, point in enumerate(cfg.points) if ast.is_silent(point.action)}

        final_tests = liveness.final_tests
        self._merge_returned = self._merge_rejected = self._merger(final_tests.after_return if final_tests else None)
        if final_tests and final_tests.after_rejection != final_tests.after_return:
            self._merge_rejected = self._merger(final_tests.after_rejection)

        self.slots[keys.pad] = _unread(STM)
        self.slots[keys.fail] = _unread(OBS)
        self.slots[keys.beyond] = _unread(STM)._replace(letter=lambda frame: None)
        self._end = keys.new_slot(liveness.visible[None])
        # A frame that stands for others tells nothing true about the variables.
        final_bits = 0 if final_tests else liveness.visible[None]
        self.slots[self._end] = self.step_to(self._end, STM, None, None)._replace(shown_bits=final_bits)
        self.slots[keys.abort] = self.step_to(self._end, OBS, None, None)._replace(shown_bits=final_bits)
        self.start = keys.new_slot(0)
        self.slots[self.start] = self._first_call()
        self.exits = self._add_exits()

    def hidden_work(self) -> int:
        return 0

    def hidden_keys(self) -> Iterable[int]:
        return ()

    def pause_when(self, is_out_of_work: Callable[[], bool]) -> None:
        """No pop of this machine takes long."""

    def advance(self, slot: int, frame: int) -> int:
        """The key of the next position, from a point on. It passes the tests and the silent assignments."""
        tests = self.interpreter.tests
        # Tests change no variable, so meeting more of them than there are points means a loop without positions.
        fuel = len(self._cfg.points)
        while (test := tests[slot]) and fuel:
            slot = test(frame)
            fuel -= 1
        if slot in self._silent_points:
            slot, frame = self._past_silent_assignments(slot, frame)
        keys = self._keys
        if slot == keys.abort:
            frame = self._merge_rejected(frame)
        return (frame & keys.live[slot]) << keys.shift | slot

    def assigner(self, index: int) -> Callable[[int, int], int]:
        """The function from a frame at an assignment, and the outcome drawn there if any, to the next key."""
        effect, successor, advance = (
            self.interpreter.effects[index],
            self._cfg.points[index].successors[0],
            self.advance,
        )
        return self.interpreter.or_beyond(lambda frame, outcome: advance(successor, effect(frame, outcome)))

    def step_to(self, target: int, label: int, function: str | None, place: Place | None) -> Slot:
        """A position that changes nothing, and leads to the slot `target`."""
        key = self._keys.key
        return self.single_position(label, function, place, lambda frame, _: ((key(target, frame), ONE),))

    def single_position(
        self, label: int, function: str | None, place: Place | None, pop: Callable[[int, int], Outcomes]
    ) -> Slot:
        """A position that is pushed, and popped at once."""
        pad = self._keys.pad
        return Slot(label, self.letters.at(label, function), lambda frame: pad, pop, function, place)

    def _add(self, slot: Slot, live: int) -> int:
        index = self._keys.new_slot(live)
        self.slots[index] = slot._replace(shown_bits=live)
        return index

    def _add_exits(self) -> dict[str, int]:
        cfg, liveness = self._cfg, self.interpreter.liveness
        calls = [point.action for point in cfg.points if isinstance(point.action, ast.Call)]
        queried = {call.callee for call in calls if call.is_query}
        exits = {}
        for function, index in cfg.returns.items():
            # A query repeats its callee's `ret`, so the exit must hold enough to label it again.
            kept = liveness.live[index] if function in queried else liveness.results[function]
            exits[function] = self._add(_unread(STM)._replace(function=function, place=cfg.points[index].place), kept)
        if liveness.final_tests:
            last_exit = exits[cfg.program.entry_name]
            self.slots[last_exit] = self.slots[last_exit]._replace(shown_bits=0)
        return exits

    def _merger(self, tests: Sequence[ast.Expression] | None) -> Evaluate:
        """Maps a final frame to the first one seen in which the same tests hold. All that they read must be live."""
        if tests is None:
            return lambda frame: frame
        evaluators = [evaluator(test, self.interpreter.wraps) for test in tests]
        first_seen: dict[tuple[bool, ...], int] = {}
        return lambda frame: first_seen.setdefault(tuple([bool(holds(frame)) for holds in evaluators]), frame)

    def _past_silent_assignments(self, slot: int, frame: int) -> tuple[int, int]:
        seen = set()
        while (slot, frame) not in seen:
            seen.add((slot, frame))
            if slot in self._silent_points:
                frame = self.interpreter.effects[slot](frame, 0)
                slot = self._cfg.points[slot].successors[0]
            elif test := self.interpreter.tests[slot]:
                slot = test(frame)
        return slot, frame

    def _slot_of_point(self, index: int) -> Slot:
        point = self._cfg.points[index]
        if isinstance(point.action, ast.Call):
            slot = self._query(index, point.action) if point.action.is_query else self._call(index, point.action, index)
        elif isinstance(point.action, ast.Assign | ast.Skip) and not point.action.is_silent:
            slot = self.single_position(STM, point.function, point.place, self._assignment(index))
        elif not point.successors:
            slot = self._return(index)
        else:
            # A run stops at any other point only in a loop without positions. That repeats `stm` for ever.
            slot = self.step_to(index, STM, point.function, point.place)
        return slot._replace(shown_bits=self._keys.live[index])

    def _assignment(self, index: int) -> Callable[[int, int], Outcomes]:
        """The pop of an assignment."""
        assign = self.assigner(index)
        if not ast.is_draw(self._cfg.points[index].action):
            return lambda frame, _: ((assign(frame, 0), ONE),)
        sampler, budget = self.interpreter.samplers[index], self.interpreter.draw_budget

        def draw(frame: int, _: int) -> Outcomes:
            outcomes, probabilities = sampler.odds(frame)
            if probabilities is None:
                budget.spend(budget.size_of(outcomes, sampler.place))
                return _equally_likely([assign(frame, outcome) for outcome in outcomes])
            merged: dict[int, Fraction] = {}
            for outcome, probability in zip(outcomes, probabilities, strict=True):
                key = assign(frame, outcome)
                merged[key] = merged[key] + probability if key in merged else probability
            return list(merged.items()) if len(merged) > 1 else ((key, ONE),)

        return draw

    def _return(self, index: int) -> Slot:
        point, key = self._cfg.points[index], self._keys.key
        exit_slot = self.exits[point.function]
        is_last = point.function == self._cfg.program.entry_name

        def leave(frame: int) -> int:
            return key(exit_slot, self._merge_returned(frame) if is_last else frame)

        letter = self.letters.at(RET, point.function)
        return Slot(RET, letter, leave, _never, point.function, point.place)

    def _first_call(self) -> Slot:
        keys, entry = self._keys, self._cfg.program.entry
        initial_frame = self._cfg.program.initial_frame
        self.callee_frames[self.start] = lambda frame: initial_frame
        letter = self.letters.at(CALL, entry.name)

        def pop(frame: int, exit_key: int) -> Outcomes:
            after = keys.abort if exit_key & keys.slot_mask == keys.abort else self._end
            return ((keys.key(after, exit_key >> keys.shift), ONE),)

        move = self.interpreter.or_beyond(lambda frame: self.advance(self._cfg.entries[entry.name], initial_frame))
        return Slot(CALL, lambda frame: letter(initial_frame), move, pop, None, entry.place, callee=entry.name)

    def _call(self, index: int, call: ast.Call, slot: int) -> Slot:
        """The `call` position of the point `index`, to stand at `slot`. It shows the callee's frame."""
        point, keys, advance = self._cfg.points[index], self._keys, self.advance
        entry, enter, _ = self.interpreter.calls[index]
        self.callee_frames[slot] = enter
        letter_at_entry = self.letters.at(CALL, call.callee)
        key_at_entry = self.interpreter.or_beyond(lambda frame: enter(frame) << keys.shift | entry)

        def letter(frame: int) -> int | None:
            key = key_at_entry(frame)
            return None if key == keys.beyond else letter_at_entry(key >> keys.shift)

        move = self.interpreter.or_beyond(lambda frame: advance(entry, enter(frame)))
        return Slot(CALL, letter, move, self._resumer(index), point.function, point.place, callee=call.callee)

    def _resumer(self, index: int) -> Callable[[int, int], Outcomes]:
        """The pop of a call or a query, once its callee has returned or failed."""
        point, keys, advance = self._cfg.points[index], self._keys, self.advance
        successor, failure = point.successors[0], keys.failure_in(point.function)
        copy_back, failures = self.interpreter.calls[index].copy_back, (keys.fail, keys.abort)
        go_on = self.interpreter.or_beyond(lambda frame, final: advance(successor, copy_back(frame, final)))

        def resume(frame: int, exit_key: int) -> Outcomes:
            if exit_key & keys.slot_mask in failures:
                return ((advance(failure, frame), ONE),)
            return ((go_on(frame, exit_key >> keys.shift), ONE),)

        return resume

    def _query(self, index: int, call: ast.Call) -> Slot:
        point, keys, liveness = self._cfg.points[index], self._keys, self.interpreter.liveness
        # What merely waits for the query to end stays in the `qry` state, so that its attempts are shared.
        needed = liveness.arguments[index] | liveness.visible[point.function]
        attempt = keys.new_slot(needed)
        retry = self._add(self.step_to(attempt, OBS, point.function, point.place), needed)

        def conclude(frame: int, exit_key: int) -> Outcomes:
            if exit_key & keys.slot_mask in (keys.fail, keys.abort):
                return ((keys.key(retry, frame), ONE),)
            return ((keys.key(self._cfg.returns[call.callee], exit_key >> keys.shift), ONE),)

        self.slots[attempt] = self._call(index, call, attempt)._replace(pop=conclude, shown_bits=needed)
        letter = self.letters.at(QRY, point.function)
        return Slot(
            QRY, letter, lambda frame: keys.key(attempt, frame), self._resumer(index), point.function, point.place
        )


def _equally_likely(keys: list[int]) -> Outcomes:
    hits = Counter(keys)
    if len(hits) == 1:
        return ((keys[0], ONE),)
    shares = {count: Fraction(count, len(keys)) for count in set(hits.values())}
    return [(key, shares[count]) for key, count in hits.items()]


def _unread(label: int) -> Slot:
    """A slot whose states make no position. Their label only makes the stack pop."""
    return Slot(label, _never, _never, _never)


def _never(*frames: int) -> NoReturn:
    raise AssertionError("the precedence matrix rules this move out")
