"""Carries a whole distribution through the positions that the question cannot see, and stores nothing on the way.

    x = Bernoulli(1/2); y = Bernoulli(1/2); s = x + y;    =>    one move, to s = 0, 1, 2 with 1/4, 1/2, 1/4

Valuations wait at the nodes of the CFG with integer weights, and the nodes take turns in control-flow order, so that
equal valuations meet. Stopping anywhere is as right as going on: the valuation then becomes a state. So the choice of
where to stop affects only the time. A run that overflows keeps its weight, at the key `beyond`.
"""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Collection, Container, Mapping
from fractions import Fraction
from functools import lru_cache
from math import gcd, inf, lcm

from popac.compiler.lowering.machine import Outcomes, Paused
from popac.compiler.lowering.plain import PlainMachine
from popac.compiler.optimise.sharing import Sharing, Visit
from popac.compiler.optimise.stepper import PendingStep, Stepper
from popac.compiler.optimise.stops import Stops
from popac.compiler.optimise.weights import Mass, Shares, Weights, by_slot
from popac.ir.graph import Blocked
from popac.ir.popa import ONE, STM

MOST_BITS = 4096
# Where a model may have no end, a collapse leaves a loop once its mass is this many bits below the rest.
NEGLIGIBLE_BITS = 24
# Before it leaves the loop, a collapse takes this many more steps if they are cheap. Many loops end by themselves, as a
# loop of retries does.
_STEPS_OF_GRACE = 16
# Where a model may have no end, a loop that no counter ends is *long* once one collapse has spent so much on it. From
# then on each of its turns makes states, so that the likeliest states are explored first and truncations can be solved.
TURNS_OF_A_LONG_LOOP = 8
VALUATIONS_OF_A_LONG_LOOP = 6000
# For the limit on states, this many valuations count as one, and so does each step.
VALUATIONS_PER_STATE = 8
_FEW = 8

_fraction = lru_cache(4096)(Fraction)


class Collapser:
    """What all collapses of one machine share.

    `full_calls` has, for each invisible call, the slot that makes it in full. `state_at` gives the state for a key.
    """

    def __init__(
        self,
        plain: PlainMachine,
        stops: Stops,
        full_calls: Mapping[int, int],
        tables: Container[int],
        state_at: Callable[[int], int],
    ) -> None:
        self.plain = plain
        self.keys = plain.interpreter.keys
        self.stops = stops
        self.full_calls = full_calls
        self.state_at = state_at
        self.stepper = Stepper(plain.interpreter, stops, full_calls, tables, self._summary_of_call)
        self.sharing = Sharing()
        self.valuations_passed = 0
        self.long_loops: set[range] = set()
        self.is_out_of_work: Callable[[], bool] = lambda: False
        self._unfinished: dict[int, _Collapse] = {}  # by the key that each starts from

    def _finished_collapse(self, start: int, reached: int, is_call: bool) -> "_Collapse":
        """Runs a collapse, or the rest of a paused collapse. `reached` is where the start surely leads."""
        if start not in self._unfinished:
            self._unfinished[start] = _Collapse(self, start, reached, is_call)
        self._unfinished[start].run()
        return self._unfinished.pop(start)

    def next_states(self, key: int) -> Outcomes:
        """The distribution of the state after a `stm` state."""
        self.sharing.add_states((key,))
        reached = self.stepper.chase(key, is_first=True)
        if reached & self.keys.slot_mask in self.stops.visible and reached != key:
            return ((self.state_at(reached), ONE),)
        collapse = self._finished_collapse(key, reached, is_call=False)
        self.sharing.add_states(collapse.ended)
        self.sharing.allowance -= len(collapse.ended) - 1
        if len(collapse.ended) == 1:
            return ((next(iter(collapse.ended)), ONE),)
        return [(state, _fraction(weight, denominator)) for state, (weight, denominator) in collapse.ended.items()]

    def exit_at(self, key: int) -> int:
        """The exit for a key at the end of an invisible call."""
        if key in (self.keys.fail, self.keys.beyond):
            return key
        return self.plain.slots[key & self.keys.slot_mask].move(key >> self.keys.shift)

    def _summary_of_call(self, entry: int) -> Shares | None:
        """The exits of an invisible call, from the key at its entry; None if the call needs states."""
        reached = entry if entry == self.keys.beyond else self.stepper.chase(entry, is_first=True)
        if reached & self.keys.slot_mask in self.stops.visible:
            return Shares(((self.exit_at(reached), 1),), 1)
        collapse = self._finished_collapse(entry, reached, is_call=True)
        if collapse.needs_states:
            return None
        total = lcm(*{denominator for _, denominator in collapse.ended.values()})
        weights = {key: weight * (total // denominator) for key, (weight, denominator) in collapse.ended.items()}
        exits = Mass(weights, total)
        exits.reduce()
        return Shares(list(exits.weights.items()), exits.denominator)


class _Collapse:
    """One collapse: from a state to the next states, or from the entry of an invisible call to its exits."""

    def __init__(self, collapser: Collapser, start: int, reached: int, is_call: bool) -> None:
        self.collapser = collapser
        self.keys, self.stops, self.interpreter = collapser.keys, collapser.stops, collapser.plain.interpreter
        self.start = start
        self.is_call = is_call
        self.visit = Visit(collapser.sharing, is_call)
        self.waiting: dict[int, Mass] = {}  # by CFG node
        self.waiting_nodes: list[int] = []  # in order
        self.ended: dict[int, tuple[int, int]] = {}  # for each state or exit, a weight and its denominator
        self.needs_states = False  # This collapse is a call, and some valuation could not go on.
        # Roughly the binary logarithm of the probability that waits at each CFG node, and of the greatest that has
        # ended without a failure.
        self.magnitudes: dict[int, float] = {}
        self.ended_magnitude = -inf
        self.negligible_steps = 0  # in a row
        self.turns: dict[
            range, tuple[int, int]
        ] = {}  # for each loop that is going round, its steps and the valuations before those steps
        function = self.interpreter.cfg.nodes[start & self.keys.slot_mask].function
        self.letter_of = collapser.plain.letters.at(STM, function)
        self.letter = None if is_call else self.letter_of(start >> self.keys.shift)
        self.node = reached & self.keys.slot_mask  # the CFG node whose turn was the last
        self.move: PendingStep | None = None  # the step of the valuations at that CFG node, until the step is complete
        self.denominator = 1  # of their weights
        if reached == start:
            self.begin_step({reached: 1}, 1)
        else:
            self.arrive({reached: 1}, 1)

    def run(self) -> None:
        """Goes on to the end, or raises Paused."""
        while True:
            if self.move:
                self.finish_step(self.move)
                self.move = None
                self.interpreter.monitor.grow(len(self.collapser.sharing.last_met_by), "valuations")
            if not self.waiting_nodes or self.needs_states:
                return
            if self.collapser.is_out_of_work():
                raise Paused
            self.take_next_valuations()

    def take_next_valuations(self) -> None:
        last, node = self.node, self.next_node(self.node)
        self.node, mass = node, self.waiting.pop(node)
        if not self.is_worth_passing(node, mass) or (node <= last and self.turns_a_long_loop(last, node)):
            self.give_up(mass.weights, mass.denominator)
            return
        if repeats := self.visit.take_repeats(mass.weights):
            self.give_up(repeats, mass.denominator)
        if mass.weights:
            self.begin_step(mass.weights, mass.denominator)

    def next_node(self, last: int) -> int:
        """The next CFG node in the innermost loop that has a valuation left, so that a loop drains before what follows
        it.
        """
        nodes = self.waiting_nodes
        if len(nodes) == 1:
            return nodes.pop()
        later = bisect_right(nodes, last)
        for loop in self.stops.loops_around.get(last, ()):
            if later < len(nodes) and nodes[later] < loop.stop:
                break
            first_in_loop = bisect_left(nodes, loop.start)
            if first_in_loop < later:
                return nodes.pop(first_in_loop)
        return nodes.pop(later if later < len(nodes) else 0)

    def is_worth_passing(self, node: int, mass: Mass) -> bool:
        if mass.denominator.bit_length() > MOST_BITS:
            mass.reduce()
        if self.interpreter.is_open_ended and self.is_negligible(node, len(mass.weights)):
            return False
        if self.collapser.valuations_passed > VALUATIONS_PER_STATE * (self.interpreter.monitor.max_states + 1):
            return False
        return mass.denominator.bit_length() <= MOST_BITS

    def turns_a_long_loop(self, last: int, node: int) -> bool:
        """Counts the turn from the last CFG node back to this node, and tells whether the loop is long."""
        collapser = self.collapser
        loop = next((loop for loop in self.stops.loops_around.get(last, ()) if node in loop), None)
        if loop is None or not self.interpreter.is_open_ended:
            return False
        self.turns = {outer: turns for outer, turns in self.turns.items() if len(outer) >= len(loop)}
        turns, valuations_before = self.turns.get(loop, (0, collapser.valuations_passed))
        self.turns[loop] = turns + 1, valuations_before
        most_valuations = min(VALUATIONS_OF_A_LONG_LOOP, self.interpreter.monitor.max_states)
        has_cost_much = (
            turns >= TURNS_OF_A_LONG_LOOP and collapser.valuations_passed - valuations_before > most_valuations
        )
        if has_cost_much and loop in self.stops.open_loops:
            collapser.long_loops.add(loop)
        return loop in collapser.long_loops

    def is_negligible(self, node: int, valuations: int) -> bool:
        """Whether the probability that goes round a loop has been tiny for a while, beside the probability that has
        left it.
        """
        magnitude = self.magnitudes.pop(node)
        is_in_loop = node in self.stops.loops_around
        if is_in_loop and magnitude < max([self.ended_magnitude, *self.magnitudes.values()]) - NEGLIGIBLE_BITS:
            self.negligible_steps += 1
            return valuations > _FEW or self.negligible_steps > _STEPS_OF_GRACE
        self.negligible_steps = 0
        return False

    def begin_step(self, weights: Weights, denominator: int) -> None:
        self.collapser.valuations_passed += len(weights) + VALUATIONS_PER_STATE - 1
        self.move, self.denominator = self.collapser.stepper.begin(self.node, weights), denominator

    def finish_step(self, move: PendingStep) -> None:
        collapser, (node, _, by_total, declined) = self.collapser, move
        collapser.stepper.finish(move, collapser.is_out_of_work)
        arrivals = dict(by_total)
        for total, moved in by_total.items():
            if node not in self.stops.loops_around and _are_scattered(moved, self.keys.slot_mask):
                arrivals[total] = self.chased(moved)
        # Nothing from here on can be paused, so no valuation arrives twice.
        if declined:
            full_call = collapser.full_calls[node]
            self.give_up({key - node + full_call: weight for key, weight in declined.items()}, self.denominator)
        # Each further denominator makes all weights longer, which costs as much as two new probabilities do.
        self.interpreter.draw_budget.probabilities_made += 2 * max(len(arrivals) - 1, 0)
        for total, moved in arrivals.items():
            self.arrive(moved, self.denominator * total)

    def chased(self, weights: Weights) -> Weights:
        further: Weights = {}
        for key, weight in weights.items():
            reached = self.collapser.stepper.chase(key)
            further[reached] = further.get(reached, 0) + weight
        return further

    def arrive(self, arrivals: Weights, denominator: int) -> None:
        """Ends the valuations that the question would notice, and lets the other valuations wait."""
        for node, weights in by_slot(arrivals, self.keys.slot_mask).items():
            if node in self.stops.visible:
                self.end(weights, denominator)
                continue
            if node in self.stops.letter_changes and not self.is_call:
                changed = [key for key in weights if not self.has_same_letter(key)]
                self.end({key: weights.pop(key) for key in changed}, denominator)
            if weights:
                self.wait(node, weights, denominator)

    def has_same_letter(self, key: int) -> bool:
        try:
            return self.letter_of(key >> self.keys.shift) == self.letter
        except Blocked:
            return False  # This is a fault only if a `stm` really follows.

    def wait(self, node: int, weights: Weights, denominator: int) -> None:
        if self.interpreter.is_open_ended:
            magnitude = (max(weights.values()) * len(weights)).bit_length() - denominator.bit_length()
            self.magnitudes[node] = max(magnitude, self.magnitudes.get(node, -inf))
        if node in self.waiting:
            self.waiting[node].add(weights, denominator)
        else:
            self.waiting[node] = Mass(weights, denominator)
            insort(self.waiting_nodes, node)

    def give_up(self, weights: Weights, denominator: int) -> None:
        """Makes states of valuations that could have gone on. Inside an invisible call no state can be made."""
        if self.is_call:
            self.needs_states = True
        else:
            self.end(weights, denominator)

    def end(self, weights: Weights, denominator: int) -> None:
        final_key = self.collapser.exit_at if self.is_call else self.collapser.state_at
        ended, slot_mask, failures = self.ended, self.keys.slot_mask, (self.keys.fail, self.keys.abort)
        for key, weight in weights.items():
            key = final_key(key)
            if key & slot_mask not in failures:
                self.ended_magnitude = max(self.ended_magnitude, weight.bit_length() - denominator.bit_length())
            ended[key] = _sum(*ended[key], weight, denominator) if key in ended else (weight, denominator)


def _sum(first: int, first_denominator: int, second: int, second_denominator: int) -> tuple[int, int]:
    if first_denominator == second_denominator:
        return first + second, first_denominator
    common = gcd(first_denominator, second_denominator)
    first_factor, second_factor = second_denominator // common, first_denominator // common
    return first * first_factor + second * second_factor, first_denominator * first_factor


def _are_scattered(keys: Collection[int], slot_mask: int) -> bool:
    """Whether the valuations at each CFG node are too few to be worth waiting for each other."""
    return len(keys) <= _FEW or len(keys) <= 2 * len({key & slot_mask for key in keys})
