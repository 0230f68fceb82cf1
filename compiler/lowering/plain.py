"""The machine of -O0 and -O1, which has a state for every position of the trace.

Beside the nodes of the CFG and the slots of `Keys`, this machine has these slots:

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
        self.slots: Memo[int, Slot] = Memo(self._slot_of_node)  # A large program reaches only some of its CFG nodes.
        # For each slot with the label `call`, the function from the slot's valuation to the callee's valuation.
        self.callee_valuations: dict[int, Evaluate] = {}
        self._cfg, self._keys = cfg, keys
        self._silent_nodes = {index for index, node in enumerate(cfg.nodes) if ast.is_silent(node.action)}

        final_tests = liveness.final_tests
        self._merge_returned = self._merge_rejected = self._merger(final_tests.after_return if final_tests else None)
        if final_tests and final_tests.after_rejection != final_tests.after_return:
            self._merge_rejected = self._merger(final_tests.after_rejection)

        self.slots[keys.pad] = _unread(STM)
        self.slots[keys.fail] = _unread(OBS)
        self.slots[keys.beyond] = _unread(STM)._replace(letter=lambda valuation: None)
        self._end = keys.new_slot(liveness.visible[None])
        # A valuation that stands for other valuations tells nothing true about the variables.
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

    def advance(self, slot: int, valuation: int) -> int:
        """The key of the next position, from a CFG node on. The run passes the tests and the silent assignments."""
        tests = self.interpreter.tests
        # Tests change no variable. So a run that meets more tests than there are CFG nodes is in a loop without
        # positions.
        fuel = len(self._cfg.nodes)
        while (test := tests[slot]) and fuel:
            slot = test(valuation)
            fuel -= 1
        if slot in self._silent_nodes:
            slot, valuation = self._past_silent_assignments(slot, valuation)
        keys = self._keys
        if slot == keys.abort:
            valuation = self._merge_rejected(valuation)
        return (valuation & keys.live[slot]) << keys.shift | slot

    def assigner(self, index: int) -> Callable[[int, int], int]:
        """The function from a valuation at an assignment, and the outcome drawn there if any, to the next key."""
        effect, successor, advance = (
            self.interpreter.effects[index],
            self._cfg.nodes[index].successors[0],
            self.advance,
        )
        return self.interpreter.or_beyond(lambda valuation, outcome: advance(successor, effect(valuation, outcome)))

    def step_to(self, target: int, label: int, function: str | None, place: Place | None) -> Slot:
        """A position that changes nothing, and leads to the slot `target`."""
        key = self._keys.key
        return self.single_position(label, function, place, lambda valuation, _: ((key(target, valuation), ONE),))

    def single_position(
        self, label: int, function: str | None, place: Place | None, pop: Callable[[int, int], Outcomes]
    ) -> Slot:
        """A position that is pushed, and popped at once."""
        pad = self._keys.pad
        return Slot(label, self.letters.at(label, function), lambda valuation: pad, pop, function, place)

    def _add(self, slot: Slot, live: int) -> int:
        index = self._keys.new_slot(live)
        self.slots[index] = slot._replace(shown_bits=live)
        return index

    def _add_exits(self) -> dict[str, int]:
        cfg, liveness = self._cfg, self.interpreter.liveness
        calls = [node.action for node in cfg.nodes if isinstance(node.action, ast.Call)]
        queried = {call.callee for call in calls if call.is_query}
        exits = {}
        for function, index in cfg.returns.items():
            # A query repeats its callee's `ret`, so the exit must keep enough variables to give that `ret` its letter
            # again.
            kept = liveness.live[index] if function in queried else liveness.results[function]
            exits[function] = self._add(_unread(STM)._replace(function=function, place=cfg.nodes[index].place), kept)
        if liveness.final_tests:
            last_exit = exits[cfg.program.entry_name]
            self.slots[last_exit] = self.slots[last_exit]._replace(shown_bits=0)
        return exits

    def _merger(self, tests: Sequence[ast.Expression] | None) -> Evaluate:
        """Maps a final valuation to the first valuation seen in which the same tests hold.

        All variables that the tests read must be live.
        """
        if tests is None:
            return lambda valuation: valuation
        evaluators = [evaluator(test, self.interpreter.wraps) for test in tests]
        first_seen: dict[tuple[bool, ...], int] = {}
        return lambda valuation: first_seen.setdefault(
            tuple([bool(holds(valuation)) for holds in evaluators]), valuation
        )

    def _past_silent_assignments(self, slot: int, valuation: int) -> tuple[int, int]:
        seen = set()
        while (slot, valuation) not in seen:
            seen.add((slot, valuation))
            if slot in self._silent_nodes:
                valuation = self.interpreter.effects[slot](valuation, 0)
                slot = self._cfg.nodes[slot].successors[0]
            elif test := self.interpreter.tests[slot]:
                slot = test(valuation)
        return slot, valuation

    def _slot_of_node(self, index: int) -> Slot:
        node = self._cfg.nodes[index]
        if isinstance(node.action, ast.Call):
            slot = self._query(index, node.action) if node.action.is_query else self._call(index, node.action, index)
        elif isinstance(node.action, ast.Assign | ast.Skip) and not node.action.is_silent:
            slot = self.single_position(STM, node.function, node.place, self._assignment(index))
        elif not node.successors:
            slot = self._return(index)
        else:
            # A run stops at any other CFG node only in a loop without positions. Such a loop repeats `stm` for ever.
            slot = self.step_to(index, STM, node.function, node.place)
        return slot._replace(shown_bits=self._keys.live[index])

    def _assignment(self, index: int) -> Callable[[int, int], Outcomes]:
        """The pop of an assignment."""
        assign = self.assigner(index)
        if not ast.is_draw(self._cfg.nodes[index].action):
            return lambda valuation, _: ((assign(valuation, 0), ONE),)
        sampler, budget = self.interpreter.samplers[index], self.interpreter.draw_budget

        def draw(valuation: int, _: int) -> Outcomes:
            outcomes, probabilities = sampler.distribution(valuation)
            if probabilities is None:
                budget.spend(budget.size_of(outcomes, sampler.place))
                return _equally_likely([assign(valuation, outcome) for outcome in outcomes])
            merged: dict[int, Fraction] = {}
            for outcome, probability in zip(outcomes, probabilities, strict=True):
                key = assign(valuation, outcome)
                merged[key] = merged[key] + probability if key in merged else probability
            return list(merged.items()) if len(merged) > 1 else ((key, ONE),)

        return draw

    def _return(self, index: int) -> Slot:
        node, key = self._cfg.nodes[index], self._keys.key
        exit_slot = self.exits[node.function]
        is_last = node.function == self._cfg.program.entry_name

        def leave(valuation: int) -> int:
            return key(exit_slot, self._merge_returned(valuation) if is_last else valuation)

        letter = self.letters.at(RET, node.function)
        return Slot(RET, letter, leave, _never, node.function, node.place)

    def _first_call(self) -> Slot:
        keys, entry = self._keys, self._cfg.program.entry
        initial_valuation = self._cfg.program.initial_valuation
        self.callee_valuations[self.start] = lambda valuation: initial_valuation
        letter = self.letters.at(CALL, entry.name)

        def pop(valuation: int, exit_key: int) -> Outcomes:
            after = keys.abort if exit_key & keys.slot_mask == keys.abort else self._end
            return ((keys.key(after, exit_key >> keys.shift), ONE),)

        move = self.interpreter.or_beyond(
            lambda valuation: self.advance(self._cfg.entries[entry.name], initial_valuation)
        )
        return Slot(CALL, lambda valuation: letter(initial_valuation), move, pop, None, entry.place, callee=entry.name)

    def _call(self, index: int, call: ast.Call, slot: int) -> Slot:
        """The `call` position of the CFG node `index`, to stand at `slot`.

        The position shows the callee's valuation.
        """
        node, keys, advance = self._cfg.nodes[index], self._keys, self.advance
        entry, enter, _ = self.interpreter.calls[index]
        self.callee_valuations[slot] = enter
        letter_at_entry = self.letters.at(CALL, call.callee)
        key_at_entry = self.interpreter.or_beyond(lambda valuation: enter(valuation) << keys.shift | entry)

        def letter(valuation: int) -> int | None:
            key = key_at_entry(valuation)
            return None if key == keys.beyond else letter_at_entry(key >> keys.shift)

        move = self.interpreter.or_beyond(lambda valuation: advance(entry, enter(valuation)))
        return Slot(CALL, letter, move, self._resumer(index), node.function, node.place, callee=call.callee)

    def _resumer(self, index: int) -> Callable[[int, int], Outcomes]:
        """The pop of a call or a query, once its callee has returned or failed."""
        node, keys, advance = self._cfg.nodes[index], self._keys, self.advance
        successor, failure = node.successors[0], keys.failure_in(node.function)
        copy_back, failures = self.interpreter.calls[index].copy_back, (keys.fail, keys.abort)
        go_on = self.interpreter.or_beyond(lambda valuation, final: advance(successor, copy_back(valuation, final)))

        def resume(valuation: int, exit_key: int) -> Outcomes:
            if exit_key & keys.slot_mask in failures:
                return ((advance(failure, valuation), ONE),)
            return ((go_on(valuation, exit_key >> keys.shift), ONE),)

        return resume

    def _query(self, index: int, call: ast.Call) -> Slot:
        node, keys, liveness = self._cfg.nodes[index], self._keys, self.interpreter.liveness
        # The variables that merely wait for the query to end stay in the `qry` state, so that the attempts are shared.
        needed = liveness.arguments[index] | liveness.visible[node.function]
        attempt = keys.new_slot(needed)
        retry = self._add(self.step_to(attempt, OBS, node.function, node.place), needed)

        def conclude(valuation: int, exit_key: int) -> Outcomes:
            if exit_key & keys.slot_mask in (keys.fail, keys.abort):
                return ((keys.key(retry, valuation), ONE),)
            return ((keys.key(self._cfg.returns[call.callee], exit_key >> keys.shift), ONE),)

        self.slots[attempt] = self._call(index, call, attempt)._replace(pop=conclude, shown_bits=needed)
        letter = self.letters.at(QRY, node.function)
        return Slot(
            QRY, letter, lambda valuation: keys.key(attempt, valuation), self._resumer(index), node.function, node.place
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


def _never(*valuations: int) -> NoReturn:
    raise AssertionError("the precedence matrix rules this move out")
