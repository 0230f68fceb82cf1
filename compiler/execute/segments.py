"""Runs the *segments* of the CFG between draws: by closures at first, and as compiled code once they are hot.

No certificate covers the compiled code, so that code is audited. Its first inputs, and a thin sample of its later
inputs, also go through the closures, and any difference ends the query.
"""

import sys
from collections import Counter
from collections.abc import Callable, Container, Sequence
from contextlib import suppress

from popac.compiler.execute import codegen
from popac.compiler.execute.interpreter import Interpreter
from popac.compiler.execute.python_source import GiveUp
from popac.ir.common.diagnostics import failed_audit
from popac.ir.common.memo import Memo
from popac.ir.graph import Blocked

# Compiling a CFG node costs about as much as running it this many times by closures.
STEPS_BEFORE_COMPILING = 150
# The first inputs are audited until the closures have taken this many steps for each CFG node.
STEPS_OF_FIRST_AUDITS = 20
# After the first inputs, one input in this many is audited. The number is a prime, so that the audit does not keep
# meeting the same outcome of a draw.
AUDIT_PERIOD = 509
_LEAST_SIZE = 4
_NEVER = sys.maxsize
_GIVING_UP = (GiveUp, ZeroDivisionError)


class _Segment:
    """The code from one CFG node on. A segment always runs its first node, even if that node is a stop."""

    def __init__(self, start: int, function: Callable[[int, int], int]) -> None:
        self.start = start
        self.function = function  # from a key and an outcome to the next key
        self.is_compiled = False
        self.inside: Counter[int] | None = None  # the CFG nodes of the compiled code, once compiling is considered
        self.interpreted_steps = 0
        self.work_of_a_run = 0  # in the last audit
        self.first_audit_steps = 0  # still to take
        self.runs_before_review = 0


class Segments:
    """All segments of a CFG. A segment ends before any of the `stops`.

    A segment that starts at a jump table is quicker than any chain of tests.
    """

    def __init__(self, interpreter: Interpreter, stops: Container[int], tables: Container[int]) -> None:
        self._interpreter = interpreter
        self._slot_mask = interpreter.keys.slot_mask
        self._stops = stops
        self._tables = tables
        self.by_closures = interpreter.or_beyond(lambda key, outcome: self._interpret(key, outcome, None))
        self._segments: Memo[int, _Segment] = Memo(lambda start: _Segment(start, self.by_closures))

    def run(self, key: int) -> int:
        """The key at the end of a segment whose first CFG node draws nothing."""
        segment = self._segments[key & self._slot_mask]
        self._interpreter.compiled_work += segment.work_of_a_run
        segment.runs_before_review -= 1
        if segment.runs_before_review < 0:
            self._review(segment, [(key, 1)], [(0, 1)])
        try:
            return segment.function(key, 0)
        except _GIVING_UP:
            return self.by_closures(key, 0)

    def spread(
        self, weighted_keys: Sequence[tuple[int, int]], outcomes: Sequence[tuple[int, int]], totals: dict[int, int]
    ) -> None:
        """Runs each key, all at one CFG node, with each outcome.

        Adds weight times share to `totals`, at the end key.
        """
        segment = self._segments[weighted_keys[0][0] & self._slot_mask]
        runs = len(weighted_keys) * len(outcomes)
        self._interpreter.compiled_work += runs * segment.work_of_a_run
        segment.runs_before_review -= runs
        if segment.runs_before_review < 0:
            self._review(segment, weighted_keys, outcomes)
        function = segment.function
        for key, weight in weighted_keys:
            for outcome, share in outcomes:
                try:
                    totals[function(key, outcome)] += weight * share
                except _GIVING_UP:
                    totals[self.by_closures(key, outcome)] += weight * share

    def after(self, key: int, outcomes: Sequence[int]) -> list[int]:
        """The key at the end of a segment, for each outcome."""
        segment = self._segments[key & self._slot_mask]
        self._interpreter.compiled_work += len(outcomes) * segment.work_of_a_run
        segment.runs_before_review -= len(outcomes)
        if segment.runs_before_review < 0:
            self._review(segment, [(key, 1)], [(outcome, 1) for outcome in outcomes])
        function, ends = segment.function, []
        for outcome in outcomes:
            try:
                ends.append(function(key, outcome))
            except _GIVING_UP:
                ends.append(self.by_closures(key, outcome))
        return ends

    def _review(
        self, segment: _Segment, weighted_keys: Sequence[tuple[int, int]], outcomes: Sequence[tuple[int, int]]
    ) -> None:
        """Before some runs: compiles the segment if these runs make it hot, and audits the runs whose turn it is."""
        runs = len(weighted_keys) * len(outcomes)
        if not segment.is_compiled:
            self._compile_if_hot(segment, runs)
        while segment.is_compiled and segment.runs_before_review < 0:
            row, column = divmod(runs + segment.runs_before_review, len(outcomes))
            self._audit(segment, weighted_keys[row][0], outcomes[column][0])
            segment.runs_before_review += 1 if segment.first_audit_steps > 0 else AUDIT_PERIOD

    def _compile_if_hot(self, segment: _Segment, runs: int) -> None:
        steps = segment.interpreted_steps + _LEAST_SIZE * runs
        if steps < STEPS_BEFORE_COMPILING * _LEAST_SIZE:
            return
        if segment.inside is None:
            segment.inside = codegen.nodes_after(self._interpreter.cfg, segment.start, self._stops)
        if steps < STEPS_BEFORE_COMPILING * len(segment.inside):
            return
        segment.runs_before_review = _NEVER
        if segment.start in self._tables:
            return
        if function := codegen.compiled(self._interpreter, segment.start, segment.inside):
            segment.function = function
            segment.is_compiled = True
            segment.first_audit_steps = STEPS_OF_FIRST_AUDITS * (1 + len(segment.inside))
            segment.runs_before_review = -runs

    def _audit(self, segment: _Segment, key: int, outcome: int) -> None:
        try:
            fast = segment.function(key, outcome)
        except _GIVING_UP:
            return  # The closures will give the result.
        steps_before, work_before, plain = segment.interpreted_steps, self._interpreter.interpreted_work, None
        with suppress(Blocked):
            plain = self._interpreter.or_beyond(self._interpret)(key, outcome, segment.inside)
        segment.work_of_a_run = self._interpreter.interpreted_work - work_before
        segment.first_audit_steps -= segment.interpreted_steps - steps_before
        if fast != plain:
            raise failed_audit(self._interpreter.cfg.nodes[segment.start].place)

    def _interpret(self, key: int, outcome: int, inside: Container[int] | None) -> int:
        """The key at the next stop, by closures. For an audit, at the first CFG node that is not `inside`."""
        interpreter, stops, keys = self._interpreter, self._stops, self._interpreter.keys
        nodes, tests, effects = interpreter.cfg.nodes, interpreter.tests, interpreter.effects
        start = slot = key & keys.slot_mask
        valuation = key >> keys.shift
        steps, work, turns, sizes = 0, 0, codegen.TURNS, interpreter.sizes
        while turns:
            if test := tests[slot]:
                successor = test(valuation)
            else:
                valuation = effects[slot](valuation, outcome)
                successor = nodes[slot].successors[0]
            steps += 1
            work += sizes[slot]
            if successor <= slot:
                turns -= 1
            slot = successor
            if slot in stops or (inside is not None and slot not in inside):
                break
        self._segments[start].interpreted_steps += steps
        interpreter.interpreted_work += work
        return (valuation & keys.live[slot]) << keys.shift | slot
