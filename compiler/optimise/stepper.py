"""Moves weighted valuations from one stop to the next: through a draw, a segment or an invisible call."""

from collections import defaultdict, deque
from collections.abc import Callable, Container, Sequence
from functools import cache
from math import lcm
from typing import NamedTuple

from popac.compiler.execute.interpreter import Interpreter
from popac.compiler.execute.segments import Segments
from popac.compiler.lowering.machine import Paused
from popac.compiler.optimise.stops import Stops
from popac.compiler.optimise.weights import Shares, Weights
from popac.ir.common.memo import Memo

_LONGEST_CHASE = 12
_RUNS_BETWEEN_TICKS = 4096
_CERTAIN = Shares(((0, 1),), 1)


class _Batch(NamedTuple):
    """Some valuations with their weights, and the outcomes that each of them takes."""

    weighted_keys: Sequence[tuple[int, int]]
    shares: Shares


class PendingStep(NamedTuple):
    """One step of the valuations at a CFG node. The step can be paused between two batches."""

    slot: int
    pending: deque[_Batch]
    by_total: dict[int, Weights]  # the valuations after the step, by the number by which the step divides their weights
    declined: Weights  # the valuations at a call that needs states, and so was not passed


class _InvisibleCall(NamedTuple):
    """Two functions from a key at an invisible call to the keys at the next stops.

    Both give None if the call needs states.
    """

    outcomes: Callable[[int], Shares | None]
    if_certain: Callable[[int], int | None]  # This function also gives None if the call has several exits.


class Stepper:
    """Takes the steps of collapses.

    `summary_of` gives the exits of an invisible call, from the key at its entry; or None if the call needs states.
    """

    def __init__(
        self,
        interpreter: Interpreter,
        stops: Stops,
        invisible_calls: Container[int],
        tables: Container[int],
        summary_of: Callable[[int], Shares | None],
    ) -> None:
        self._interpreter = interpreter
        self._keys = interpreter.keys
        self._stops = stops
        self._invisible_calls = invisible_calls
        self._segments = Segments(interpreter, stops.all, tables)
        self._not_chased = stops.draws | stops.visible | stops.letter_changes
        self._summaries = Memo(summary_of)
        self._call_steps = Memo(self._call_step)
        self._draw_shares = Memo(self._shares_of_draw)

    def chase(self, key: int, is_first: bool = False) -> int:
        """Follows one valuation for a while, as long as it has just one way to go. Most valuations need no more.

        If the key `is_first`, its position has been made already, so only a draw can stop it there.
        """
        slot_mask, invisible_calls = self._keys.slot_mask, self._invisible_calls
        held_at = self._stops.draws if is_first else self._not_chased
        for _ in range(_LONGEST_CHASE):
            slot = key & slot_mask
            if slot in held_at:
                break
            if slot not in invisible_calls:
                key = self._segments.run(key)
            elif (after_call := self._call_steps[slot].if_certain(key)) is not None:
                key = after_call
            else:
                break
            held_at = self._not_chased
        return key

    def begin(self, slot: int, weights: Weights) -> PendingStep:
        move = PendingStep(slot, deque(), defaultdict(lambda: defaultdict(int)), {})
        if slot in self._invisible_calls:
            # A call can be paused half way, and is then made again. So each valuation is a batch of its own.
            move.pending.extend(_Batch([weighted_key], _CERTAIN) for weighted_key in weights.items())
        elif slot not in self._stops.draws:
            move.pending.extend(_batches(list(weights.items()), _CERTAIN))
        else:
            shares_of = self._draw_shares[slot]
            read_bits = self._interpreter.samplers[slot].reads << self._keys.shift
            for bits, weighted_keys in _grouped(weights, read_bits).items():
                move.pending.extend(_batches(weighted_keys, shares_of(bits)))
        return move

    def finish(self, move: PendingStep, is_out_of_work: Callable[[], bool]) -> None:
        """Takes the pending batches, or raises Paused."""
        pending, is_call, runs = move.pending, move.slot in self._invisible_calls, 0
        while pending:
            weighted_keys, (outcomes, total) = pending[0]
            if is_call:
                self._pass_call(*weighted_keys[0], move)
            else:
                self._segments.spread(weighted_keys, outcomes, move.by_total[total])
                self._interpreter.draw_budget.spend(len(outcomes), times=len(weighted_keys))
            pending.popleft()
            runs += len(weighted_keys) * len(outcomes)
            if runs >= _RUNS_BETWEEN_TICKS // 2:
                runs = 0
                self._interpreter.monitor.grow(sum(map(len, move.by_total.values())), "valuations")
                if is_out_of_work():
                    raise Paused

    def _shares_of_draw(self, slot: int) -> Callable[[int], Shares]:
        """The function from the bits of a key that a draw reads to its outcomes."""
        sampler = self._interpreter.samplers[slot]

        @cache
        def shares_of(key: int) -> Shares:
            outcomes, probabilities = sampler.distribution(key >> self._keys.shift)
            if probabilities is None:
                size = self._interpreter.draw_budget.size_of(outcomes, sampler.place)
                return Shares([(outcome, 1) for outcome in outcomes], size)
            total = lcm(*(probability.denominator for probability in probabilities))
            shares = [probability.numerator * (total // probability.denominator) for probability in probabilities]
            return Shares(list(zip(outcomes, shares, strict=True)), total)

        return shares_of

    def _pass_call(self, key: int, weight: int, move: PendingStep) -> None:
        call_step = self._call_steps[move.slot]
        if (next_key := call_step.if_certain(key)) is not None:
            move.by_total[1][next_key] += weight
            return
        after_call = call_step.outcomes(key)
        if after_call is None:
            move.declined[key] = weight
            return
        totals = move.by_total[after_call.total]
        for next_key, share in after_call.outcomes:
            totals[next_key] += weight * share
        self._interpreter.monitor.grow(len(totals), "valuations")

    def _call_step(self, slot: int) -> _InvisibleCall:
        interpreter, keys, run = self._interpreter, self._keys, self._segments.run
        node = interpreter.cfg.nodes[slot]
        entry, enter, copy_back = interpreter.calls[slot]
        successor, failure = node.successors[0], keys.failure_in(node.function)
        shift, fail, beyond, live_after = keys.shift, keys.fail, keys.beyond, keys.live[successor]
        is_at_stop = successor in self._stops.all
        live_at_entry, passed_bits = keys.live[entry], interpreter.liveness.arguments[slot]
        key_at_entry = interpreter.or_beyond(lambda valuation: (enter(valuation) & live_at_entry) << shift | entry)
        summaries: Memo[int, Shares | None] = Memo(lambda passed: self._summaries[key_at_entry(passed)])

        @interpreter.or_beyond
        def key_after(valuation: int, exit_key: int) -> int:
            if exit_key == fail:
                return keys.key(failure, valuation)
            if exit_key == beyond:
                return beyond
            next_key = (copy_back(valuation, exit_key >> shift) & live_after) << shift | successor
            return next_key if is_at_stop else run(next_key)

        def outcomes(key: int) -> Shares | None:
            valuation = key >> shift
            summary = summaries[valuation & passed_bits]
            if summary is None:
                return None
            return Shares(
                [(key_after(valuation, exit_key), share) for exit_key, share in summary.outcomes], summary.total
            )

        def if_certain(key: int) -> int | None:
            valuation = key >> shift
            summary = summaries[valuation & passed_bits]
            if summary is None or summary.total != 1:
                return None
            return key_after(valuation, summary.outcomes[0][0])

        return _InvisibleCall(outcomes, if_certain)


def _batches(weighted_keys: Sequence[tuple[int, int]], shares: Shares) -> list[_Batch]:
    size = _RUNS_BETWEEN_TICKS // len(shares.outcomes) + 1
    if len(weighted_keys) <= size:
        return [_Batch(weighted_keys, shares)]
    return [_Batch(weighted_keys[start : start + size], shares) for start in range(0, len(weighted_keys), size)]


def _grouped(weights: Weights, bits: int) -> dict[int, list[tuple[int, int]]]:
    """The keys, grouped by some of their bits.

    The weights go along, since Python hashes a long key anew for each look-up.
    """
    if not bits:
        return {0: list(weights.items())}
    groups = defaultdict(list)
    for weighted_key in weights.items():
        groups[weighted_key[0] & bits].append(weighted_key)
    return groups
