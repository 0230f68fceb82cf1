"""Carries a whole distribution through the positions that the question cannot see, and stores nothing on the way.

    x = Bernoulli(1/2); y = Bernoulli(1/2); s = x + y;    =>    one move, to s = 0, 1, 2 with 1/4, 1/2, 1/4

Frames wait at the points of the CFG with integer weights over a common denominator, and the points take turns in
control-flow order, so that equal frames meet. Stopping anywhere is as right as going on: the frame then becomes a
state. So all that decides where to stop is a matter of cost.
"""

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from fractions import Fraction
from functools import cache, lru_cache
from math import gcd, inf, lcm
from typing import TypeAlias

from popac.compiler.flow.liveness import reads
from popac.compiler.lowering.evaluate import Overflow
from popac.compiler.lowering.machine import Machine, Outcomes
from popac.compiler.lowering.stops import Stops
from popac.compiler.lowering.stretches import GIVING_UP, Stretches
from popac.compiler.summary.search import Blocked
from popac.ir import ast
from popac.ir.memo import Table
from popac.ir.popa import ONE

Weights: TypeAlias = dict[int, int]  # by key

MOST_BITS = 4096
# Where a model may have no end, a collapse leaves a loop once its mass is this many bits below the rest.
NEGLIGIBLE_BITS = 24
# Before that it takes this many more steps, if they are cheap: many a loop ends by itself, as one of retries does.
_STEPS_OF_GRACE = 16
# For the limit on states, this many frames count as one, and so does each step.
FRAMES_PER_STATE = 8
# Collapsing loses the sharing between entries. So each frame that is new pays for this many that were met before.
CREDIT_FOR_A_NEW_FRAME = 8
_FREE_IN_A_CALL = 64
_LONGEST_CHASE = 12
_FEW = 8
_STATE = 0


# Values or keys, each with its share of a total; and that total.
Odds: TypeAlias = tuple[Sequence[tuple[int, int]], int]


class _Mass:
    """Weights over one denominator."""

    def __init__(self, weights: Weights, denominator: int) -> None:
        self.weights, self.denominator = weights, denominator

    def add(self, weights: Weights, denominator: int) -> None:
        own, factor = self.weights, 1
        if denominator != self.denominator:
            common = gcd(denominator, self.denominator)
            factor, mine = self.denominator // common, denominator // common
            if mine > 1:
                own = self.weights = {key: weight * mine for key, weight in own.items()}
                self.denominator *= mine
        for key, weight in weights.items():
            own[key] = own.get(key, 0) + weight * factor

    def reduce(self) -> None:
        if (common := gcd(self.denominator, *self.weights.values())) > 1:
            self.weights = {key: weight // common for key, weight in self.weights.items()}
            self.denominator //= common


class Collapser:
    """`real_calls` has, for each invisible call, the slot that makes it in full. `settle` gives the state for a key."""

    def __init__(
        self, machine: Machine, stops: Stops, real_calls: dict[int, int], settle: Callable[[int], int]
    ) -> None:
        self.machine, self.stops, self.real_calls, self.settle = machine, stops, real_calls, settle
        self.stretches = Stretches(machine, stops.all, stops.tables)
        self._not_chased = stops.draws | stops.ends | stops.after_loud
        self.met: dict[int, int] = {}  # the last flow that met each key, or _STATE
        self.flows = self.credit = self.work = 0
        self.odds_at = cache(self._odds_at)
        self.summary, self.passers = Table(self._summary), Table(self._passer)

    def outcomes(self, key: int) -> Outcomes:
        """The distribution of the next state after a `stm` state."""
        self.met[key] = _STATE
        reached = self.chase(key, is_first=True)
        if reached & self.machine.low in self.stops.ends and reached != key:
            return ((self.settle(reached), ONE),)
        flow = _Flow(self, key, is_call=False)
        flow.run(reached)
        self.met.update(dict.fromkeys(flow.out, _STATE))
        self.credit -= len(flow.out) - 1
        if len(flow.out) == 1:
            return ((next(iter(flow.out)), ONE),)
        return [(after, _fraction(weight, denominator)) for after, (weight, denominator) in flow.out.items()]

    def chase(self, key: int, is_first: bool = False) -> int:
        """Follows one frame for a while, as long as it has just one way to go. Most need no more than that."""
        low, real_calls = self.machine.low, self.real_calls
        for _ in range(_LONGEST_CHASE):
            slot = key & low
            if slot in (self.stops.draws if is_first else self._not_chased):
                break
            if slot not in real_calls:
                key = self.stretches.run(key)
            elif odds := self.passers[slot](key, True):
                key = odds[0][0][0]
            else:
                break
            is_first = False
        return key

    def _passer(self, slot: int) -> Callable[[int, bool], Odds | None]:
        """From a key at an invisible call to those at the next stops; None if it needs states, or is not `certain`."""
        machine, summary, run = self.machine, self.summary, self.stretches.run
        call, point = machine.slots[self.real_calls[slot]], machine.cfg.points[slot]
        assert call.enter and call.callee and call.copy_back
        shift, fail, enter, copy_back = machine.shift, machine.fail, call.enter, call.copy_back
        entry, after, failure = machine.cfg.entries[call.callee], point.successors[0], machine.failure(point.function)
        live_at_entry, live_after, is_stop = machine.live[entry], machine.live[after], after in self.stops.all
        passed, known, beyond = machine.liveness.arguments[slot], dict[int, Odds | None](), machine.beyond

        def passer(key: int, certain: bool) -> Odds | None:
            frame = key >> shift
            try:
                if (read := frame & passed) not in known:
                    known[read] = summary[(enter(frame) & live_at_entry) << shift | entry]
                if (odds := known[read]) is None or (certain and odds[1] != 1):
                    return None
                outcomes = []
                for exit_key, share in odds[0]:
                    if exit_key in (fail, beyond):
                        outcomes.append((machine.key(failure, frame) if exit_key == fail else beyond, share))
                    else:
                        onward = (copy_back(frame, exit_key >> shift) & live_after) << shift | after
                        outcomes.append((onward if is_stop else run(onward), share))
            except Overflow:
                return None
            return outcomes, odds[1]

        return passer

    def exit_of(self, key: int) -> int:
        """From a key at the end of an invisible call."""
        machine = self.machine
        return (
            key
            if key in (machine.fail, machine.beyond)
            else machine.slots[key & machine.low].move(key >> machine.shift)
        )

    def _summary(self, entry: int) -> Odds | None:
        """The exits of an invisible call, from the key at its entry; None if it needs states."""
        reached = self.chase(entry, is_first=True)
        if reached & self.machine.low in self.stops.ends:
            return (((self.exit_of(reached), 1),), 1)
        flow = _Flow(self, entry, is_call=True)
        if not flow.run(reached):
            return None
        total = lcm(*{denominator for _, denominator in flow.out.values()})
        mass = _Mass({key: weight * (total // own) for key, (weight, own) in flow.out.items()}, total)
        mass.reduce()
        return (list(mass.weights.items()), mass.denominator)

    def _odds_at(self, slot: int) -> tuple[int, Callable[[int], Odds]]:
        """The bits of a key that a draw reads, and the function from those to its odds."""
        machine, action = self.machine, self.machine.cfg.points[slot].action
        draw = machine.slots[slot].draw
        assert draw and isinstance(action, ast.Assign) and isinstance(action.value, ast.Distribution)
        place = action.value.place

        @cache
        def odds(key: int) -> Odds:
            values, weights = draw(key >> machine.shift)
            if weights is None:
                return ([(value, 1) for value in machine.drawable(values, place)], len(values))
            total = lcm(*(weight.denominator for weight in weights))
            return (
                [
                    (value, own.numerator * (total // own.denominator))
                    for value, own in zip(values, weights, strict=True)
                ],
                total,
            )

        return reads(action.value) << machine.shift, odds


class _Flow:
    """One collapse: from a state to the next states, or from the entry of an invisible call to its exits."""

    def __init__(self, collapser: Collapser, start: int, is_call: bool) -> None:
        self.collapser, self.machine, self.start, self.is_call = collapser, collapser.machine, start, is_call
        collapser.flows += 1
        self.number, self.is_stuck = collapser.flows, False
        self.delivered = -inf  # the binary logarithm of the greatest probability in `out`, failures aside
        self.magnitude: dict[int, float] = {}  # about the same, for all that waits at each point
        self.slight_steps = 0  # in a row
        self.free = _FREE_IN_A_CALL * is_call
        self.waiting: dict[int, _Mass] = {}
        self.order: list[int] = []  # the keys of `waiting`
        self.out: dict[int, tuple[int, int]] = {}  # a weight and its denominator
        self.labeller = self.machine.labellers[start & self.machine.low]
        self.letter = 0 if is_call else self.labeller(start >> self.machine.shift)

    def run(self, reached: int) -> bool:
        """`reached` is where the start surely leads. False if this is a call, and some frame could not go on."""
        collapser, monitor = self.collapser, self.machine.monitor
        slot = reached & self.machine.low
        if reached == self.start:
            self.step(slot, {reached: 1}, 1)
        else:
            self.deliver({reached: 1}, 1)
        while self.order and not self.is_stuck:
            slot = self.next_slot(slot)
            mass = self.waiting.pop(slot)
            if mass.denominator.bit_length() > MOST_BITS:
                mass.reduce()
            is_spent = self.is_negligible(slot, len(mass.weights)) or collapser.work > FRAMES_PER_STATE * (
                monitor.max_states + 1
            )
            if mass.denominator.bit_length() > MOST_BITS or is_spent:
                self.stop(mass.weights, mass.denominator)
            elif weights := self.worth_passing(mass):
                self.step(slot, weights, mass.denominator)
                monitor.grow(len(collapser.met), "frames")
        return not self.is_stuck

    def is_negligible(self, slot: int, frames: int) -> bool:
        """Whether what goes round a loop is nothing beside what has left it, and has been so for a while."""
        if not self.machine.is_open_ended:
            return False
        own = self.magnitude.pop(slot)
        is_slight = (
            slot in self.collapser.stops.loops
            and own < max([self.delivered, *self.magnitude.values()]) - NEGLIGIBLE_BITS
        )
        self.slight_steps = self.slight_steps + 1 if is_slight else 0
        return is_slight and (frames > _FEW or self.slight_steps > _STEPS_OF_GRACE)

    def next_slot(self, last: int) -> int:
        """The next point in the innermost loop that has any frame left, so that a loop drains before what follows
        it."""
        order = self.order
        if len(order) == 1:
            return order.pop()
        later = bisect_right(order, last)
        for loop in self.collapser.stops.loops.get(last, ()):
            if later < len(order) and order[later] < loop.stop:
                break
            if (first := bisect_left(order, loop.start)) < later:
                return order.pop(first)
        return order.pop(later if later < len(order) else 0)

    def worth_passing(self, mass: _Mass) -> Weights:
        """Stops the frames that are states already or have come round again, and shared ones if credit has run out."""
        collapser, weights, met = self.collapser, mass.weights, self.collapser.met
        known = weights.keys() & met.keys()
        collapser.credit += CREDIT_FOR_A_NEW_FRAME * (len(weights) - len(known))
        if known:
            stopped = [key for key in known if met[key] in (self.number, _STATE)]
            if (shared := len(known) - len(stopped)) <= self.free:
                self.free -= shared
            elif shared <= collapser.credit:
                collapser.credit -= shared
            else:
                stopped = list(known)
            self.stop({key: weights.pop(key) for key in sorted(stopped)}, mass.denominator)
        met.update(dict.fromkeys(weights, self.number))
        return weights

    def step(self, slot: int, weights: Weights, denominator: int) -> None:
        collapser = self.collapser
        collapser.work += len(weights) + FRAMES_PER_STATE - 1
        moved: dict[int, Weights] = defaultdict(lambda: defaultdict(int))  # by the total that the step divides by
        if slot in collapser.real_calls:
            self.call(slot, weights, denominator, moved)
        else:
            self.draw(slot, weights, moved)
        for total, found in moved.items():
            if slot not in collapser.stops.loops and _are_scattered(found, self.machine.low):
                chased = [(collapser.chase(key), weight) for key, weight in found.items()]
                found.clear()
                for key, weight in chased:
                    found[key] += weight
            self.deliver(found, denominator * total)

    def draw(self, slot: int, weights: Weights, moved: dict[int, Weights]) -> None:
        """A point that draws nothing has one outcome."""
        stretches, monitor = self.collapser.stretches, self.machine.monitor
        mask, odds = self.collapser.odds_at(slot) if slot in self.collapser.stops.draws else (0, _certain)
        # The weights go along, since Python hashes a long key anew for each look-up.
        groups: dict[int, list[tuple[int, int]]] = defaultdict(list)
        if mask:
            for pair in weights.items():
                groups[pair[0] & mask].append(pair)
        else:
            groups[0] = list(weights.items())
        runs = 0
        for read, pairs in groups.items():
            try:
                outcomes, total = odds(read)
            except Overflow as error:
                moved[1][self.machine.overflowed(error)] += sum(weight for _, weight in pairs)
                continue
            stretch, found = stretches.fastest(slot, max(len(weights), len(pairs) * len(outcomes))), moved[total]
            for key, weight in pairs:
                for value, share in outcomes:
                    try:
                        found[stretch(key, value)] += weight * share
                    except GIVING_UP:
                        found[stretches.careful(key, value)] += weight * share
                if (runs := runs + len(outcomes)) > 4096:
                    self.machine.count_draws(runs if len(outcomes) > 1024 else 0)
                    monitor.grow(len(found), "frames")
                    runs = 0

    def call(self, slot: int, weights: Weights, denominator: int, moved: dict[int, Weights]) -> None:
        declined = {}
        for key, weight in weights.items():
            if (odds := self.collapser.passers[slot](key, False)) is None:
                declined[key - slot + self.collapser.real_calls[slot]] = weight
                continue
            outcomes, total = odds
            found = moved[total]
            for after, share in outcomes:
                found[after] += weight * share
            self.machine.monitor.grow(len(found), "frames")
        self.stop(declined, denominator)

    def deliver(self, found: Weights, denominator: int) -> None:
        collapser = self.collapser
        for slot, weights in _by_slot(found, self.machine.low).items():
            if slot in collapser.stops.ends:
                self.finish(weights, denominator)
                continue
            if slot in collapser.stops.after_loud and not self.is_call:
                self.finish(
                    {key: weights.pop(key) for key in list(weights) if not self.has_same_letter(key)}, denominator
                )
            if weights and self.machine.is_open_ended:
                own = (max(weights.values()) * len(weights)).bit_length() - denominator.bit_length()
                self.magnitude[slot] = max(own, self.magnitude.get(slot, -inf))
            if slot in self.waiting:
                self.waiting[slot].add(weights, denominator)
            elif weights:
                self.waiting[slot] = _Mass(weights, denominator)
                insort(self.order, slot)

    def has_same_letter(self, key: int) -> bool:
        try:
            return self.labeller(key >> self.machine.shift) == self.letter
        except Blocked:
            return False  # It is a fault only if a `stm` really follows.

    def stop(self, weights: Weights, denominator: int) -> None:
        if self.is_call:
            self.is_stuck |= bool(weights)
        else:
            self.finish(weights, denominator)

    def finish(self, weights: Weights, denominator: int) -> None:
        out, final = self.out, self.collapser.exit_of if self.is_call else self.collapser.settle
        for key, weight in weights.items():
            if (key := final(key)) & self.machine.low not in (self.machine.fail, self.machine.abort):
                self.delivered = max(self.delivered, weight.bit_length() - denominator.bit_length())
            if key in out:
                have, own = out[key]
                common = own if own == denominator else gcd(own, denominator)
                out[key] = have * (denominator // common) + weight * (own // common), own // common * denominator
            else:
                out[key] = weight, denominator


_fraction = lru_cache(4096)(Fraction)


def _by_slot(found: Weights, low: int) -> dict[int, Weights]:
    slots = [key & low for key in found]
    if slots and slots.count(slots[0]) == len(slots):
        return {slots[0]: dict(found)}
    parts: dict[int, Weights] = defaultdict(dict)
    for slot, (key, weight) in zip(slots, found.items(), strict=True):
        parts[slot][key] = weight
    return parts


def _are_scattered(keys: Collection[int], low: int) -> bool:
    """Whether they are too few at each point for their meeting to be worth the wait."""
    return len(keys) <= _FEW or len(keys) <= 2 * len({key & low for key in keys})


def _certain(key: int) -> Odds:
    return (((0, 1),), 1)
