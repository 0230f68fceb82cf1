"""The machine of -O2, which is fitted to one question: it makes a state only where that question could notice.

This machine is the plain machine of the sliced program, with some slots replaced. A `stm` state stands for a whole run
of positions with its letter, invisible calls included.
"""

from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import NamedTuple

from popac.compiler.execute.closures import Evaluate, Wraps, evaluator
from popac.compiler.execute.interpreter import Interpreter
from popac.compiler.execute.jump_tables import jump_tables
from popac.compiler.flow.liveness import Liveness
from popac.compiler.flow.observation import Observation
from popac.compiler.lowering.letters import Letters
from popac.compiler.lowering.machine import Outcomes, Paused, Slot
from popac.compiler.lowering.plain import PlainMachine
from popac.compiler.optimise.collapse import VALUATIONS_PER_STATE, Collapser
from popac.compiler.optimise.stops import stops_of
from popac.ir import ast
from popac.ir.cfg import Cfg
from popac.ir.common.limits import Monitor
from popac.ir.common.memo import Memo
from popac.ir.graph import Blocked
from popac.ir.popa import ONE, STM


class Fit(NamedTuple):
    """What the optimiser has found out about a program and a question."""

    cfg: Cfg  # sliced
    liveness: Liveness
    observation: Observation
    invisible_calls: set[int]
    # Whether the entry function has one exit. Only its `ret` states then tell the observed values apart.
    has_one_exit: bool


class FittedMachine:
    is_fitted = True

    def __init__(self, fit: Fit, wraps: Wraps, monitor: Monitor, draw_bits: int) -> None:
        cfg = fit.cfg
        tables = jump_tables(cfg)
        self.interpreter = Interpreter(cfg, fit.liveness, wraps, monitor, tables, draw_bits)
        self._fit, self._cfg, self._keys = fit, cfg, self.interpreter.keys
        self._relevance, subjects = fit.observation.relevance, fit.observation.subjects
        self._results = subjects.results
        self._plain = PlainMachine(self.interpreter, Letters(cfg, subjects.propositions, wraps, self._relevance.asked))
        self.propositions = self._plain.propositions
        self.start = self._plain.start
        self.slots: Memo[int, Slot] = Memo(self._slot)
        self._last_stms = {index: self._add_last_stm(index) for index in cfg.returns.values()}
        # The CFG node of an invisible call is a `stm`. A further slot makes the call in full, where the call needs
        # states.
        full_calls = {index: self._keys.new_slot(self._keys.live[index]) for index in sorted(fit.invisible_calls)}
        self._node_of_full_call = {slot: index for index, slot in full_calls.items()}
        self._stops = stops_of(cfg, fit.observation, fit.invisible_calls, tables, self._keys)
        self._collapser = Collapser(self._plain, self._stops, full_calls, tables, self._state_at)
        self._next_states = cache(self._collapser.next_states)
        self._advance = self.interpreter.or_beyond(self._plain.advance)
        self._final_return = cfg.returns[cfg.program.entry_name]
        self._merge_returned = self._return_merger()

    def hidden_work(self) -> int:
        return self._collapser.valuations_passed // VALUATIONS_PER_STATE

    def hidden_keys(self) -> Iterable[int]:
        return reversed(self._collapser.sharing.last_met_by)

    def pause_when(self, is_out_of_work: Callable[[], bool]) -> None:
        self._collapser.is_out_of_work = is_out_of_work

    def _slot(self, index: int) -> Slot:
        if index >= len(self._cfg.nodes):
            return self._plain.slots[self._node_of_full_call.get(index, index)]
        function, action, _, place = self._cfg.nodes[index]
        is_stm = isinstance(action, ast.Assign | ast.Skip) and not action.is_silent
        if (is_stm and function not in self._relevance.stepwise) or index in self._fit.invisible_calls:
            collapsed = self._plain.single_position(STM, function, place, partial(self._collapse, index))
            return collapsed._replace(shown_bits=self._keys.live[index])
        if isinstance(action, ast.Call):
            return self._without_stuttering(self._plain.slots[index])
        if index == self._final_return and self.interpreter.liveness.final_tests:
            return self._merged_return(self._plain.slots[index])
        return self._plain.slots[index]

    def _collapse(self, index: int, valuation: int, pad: int) -> Outcomes:
        return self._next_states(valuation << self._keys.shift | index)

    def _state_at(self, key: int) -> int:
        """The state for a key at which a collapse has stopped."""
        keys = self._keys
        key = self._advance(key & keys.slot_mask, key >> keys.shift)
        if key & keys.slot_mask == self._final_return:
            return keys.key(self._final_return, self._merge_returned(key >> keys.shift))
        return key

    # Stuttering

    def _add_last_stm(self, return_node: int) -> int:
        """A slot for the one `stm` that keeps a function's body from being empty."""
        node, live = self._cfg.nodes[return_node], self._keys.live[return_node]
        slot = self._keys.new_slot(live)
        self.slots[slot] = self._plain.step_to(return_node, STM, node.function, node.place)._replace(shown_bits=live)
        return slot

    def _without_stuttering(self, call: Slot) -> Slot:
        """The call, without the states on either side of it that the question cannot see."""
        stuttering = self._relevance.stuttering
        if call.callee in stuttering:
            call = call._replace(move=partial(self._enter, call.move))
        if call.function in stuttering:
            call = call._replace(pop=partial(self._resume, call.pop))
        return call

    def _chase(self, key: int) -> int:
        """Where a key surely leads. Only the pop of a `stm` can be paused, so at a limit on work nothing is skipped."""
        try:
            return self._collapser.stepper.chase(key)
        except Paused:
            return key

    def _enter(self, move: Evaluate, valuation: int) -> int:
        """Skips the first positions of a callee, if they lead straight to a visible position.

        A body must not turn empty.
        """
        keys, visible = self._keys, self._stops.visible
        first = move(valuation)
        if first & keys.slot_mask in visible:
            return first
        reached = self._chase(first)
        slot = reached & keys.slot_mask
        if slot not in visible or slot in (keys.fail, keys.abort, keys.beyond):
            return first
        if slot in self._last_stms:
            return reached - slot + self._last_stms[slot]
        return reached

    def _resume(self, pop: Callable[[int, int], Outcomes], valuation: int, exit_key: int) -> Outcomes:
        """Skips the positions after a call, if they lead straight to a visible position.

        The body is not empty any more.
        """
        slot_mask, visible = self._keys.slot_mask, self._stops.visible
        ((first, _),) = outcomes = pop(valuation, exit_key)
        if first & slot_mask in visible:
            return outcomes
        reached = self._chase(first)
        if reached & slot_mask in visible:
            return ((self._state_at(reached), ONE),)
        return outcomes

    # The end of the run

    def _return_merger(self) -> Evaluate:
        """Maps a valuation at the last `ret` to the first that had the same letters and observed values."""
        final_tests = self.interpreter.liveness.final_tests
        if final_tests is None:
            return lambda valuation: valuation
        letter = self._plain.slots[self._final_return].letter
        tests = [evaluator(test, self.interpreter.wraps) for test in final_tests.after_return]
        values = [evaluator(expression, self.interpreter.wraps) for expression in self._results]
        first_seen: dict[tuple[object, ...], int] = {}

        def merged(valuation: int) -> int:
            try:
                shown = (
                    letter(valuation),
                    *[bool(holds(valuation)) for holds in tests],
                    *[value(valuation) for value in values],
                )
            except Blocked:
                return valuation  # The fault is reported where the value is asked for.
            return first_seen.setdefault(shown, valuation)

        return merged

    def _merged_return(self, last_return: Slot) -> Slot:
        last_return = last_return._replace(shown_bits=0)
        exit_slot = self._plain.exits[self._cfg.program.entry_name]
        if not self._results:
            return last_return
        if self._fit.has_one_exit:
            return last_return._replace(move=lambda valuation: exit_slot)
        return last_return._replace(move=lambda valuation: self._keys.key(exit_slot, self._merge_returned(valuation)))
