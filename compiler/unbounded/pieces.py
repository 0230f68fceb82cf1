"""Splits the zone of each cut point into pieces, so that a ranking function can be piecewise linear.

    while (run < 3) { run = run + 1 {1/2} 0; n++; }    =>    L = n + 28, 24 and 16, where `run` is 0, 1 and 2

A piece is also walked by itself. So a test or a probability that depends on the piece's bounds is known exactly there.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, pairwise
from math import inf
from typing import NamedTuple, TypeAlias

from popac.compiler.flow.ranges import Range
from popac.compiler.unbounded.invariants import Invariants
from popac.compiler.unbounded.paths import Path, Step, TooHard, paths_of
from popac.compiler.unbounded.symbolic import cells_of
from popac.compiler.unbounded.zones import Zone
from popac.ir import ast
from popac.ir.linear import CONSTANT, Form, constant, minus, scaled, substituted

_FEW_VALUES = 12
_MOST_AT_A_CUT_POINT = 27
_MOST_PIECES = 80


class Band(NamedTuple):
    """The states in which a symbol, or the difference of two, lies in a range."""

    form: Form
    values: Range

    @property
    def guards(self) -> list[Form]:
        low, high = self.values
        guards = []
        if low != -inf:
            guards.append(minus(self.form, constant(int(low))))
        if high != inf:
            guards.append(minus(constant(int(high)), self.form))
        return guards


class Piece(NamedTuple):
    """The states at a cut point that lie in all its `bands`.

    Each state that a run reaches lies in exactly one piece.
    """

    bands: tuple[Band, ...]
    zone: Zone
    step: Step


Pieces: TypeAlias = Mapping[int, Sequence[Piece]]  # by cut point


class PieceFunction(NamedTuple):
    """A ranking function on one piece."""

    bands: tuple[Band, ...]
    function: Form


class Split(NamedTuple):
    form: Form
    values: Range  # all values that the subject has in the zone
    starts: list[int]  # of each band but the first, in rising order

    @property
    def bands(self) -> list[Band]:
        """The bands. Since the values are integers, each value lies in exactly one band."""
        edges = [self.values.low, *self.starts, self.values.high + 1]
        return [Band(self.form, Range(start, end - 1)) for start, end in pairwise(edges)]


# A cell, or the difference of two, in a function.
_Subject: TypeAlias = tuple[str, tuple[int, ...]]


def in_one_piece(invariants: Invariants) -> Pieces:
    return {cut_point: [Piece((), invariants.zones[cut_point], step)] for cut_point, step in invariants.steps.items()}


def finer_pieces(invariants: Invariants) -> Iterator[Pieces]:
    """Pieces by the values of small variables and by the program's tests; then also by the values near each bound."""
    tested = _tested_starts(invariants)
    # A call must find one function at its callee's return.
    cut_points = [cut_point for cut_point in invariants.steps if cut_point not in invariants.cfg.returns.values()]
    coarser: dict[int, list[Split]] = {cut_point: [] for cut_point in cut_points}
    for margin in (0, _FEW_VALUES):
        splits = {cut_point: _splits_at(cut_point, invariants, tested, margin) for cut_point in cut_points}
        if splits == coarser:
            continue
        coarser = splits
        try:
            pieces = {cut_point: pieces_at(cut_point, splits[cut_point], invariants) for cut_point in cut_points}
        except TooHard:
            return
        if sum(map(len, pieces.values())) > _MOST_PIECES:
            return
        yield {**in_one_piece(invariants), **pieces}


def outermost(pieces: Pieces, invariants: Invariants) -> Pieces:
    """The pieces, without each piece that holds an unbounded value near a bound.

    The result does not cover the zone, so it can only rule a ranking function out.
    """

    def is_inner(band: Band, cut_point: int) -> bool:
        return _is_finite(band.values) and not _is_finite(invariants.zones[cut_point].range_of(band.form))

    return {
        cut_point: [piece for piece in at_cut_point if not any(is_inner(band, cut_point) for band in piece.bands)]
        for cut_point, at_cut_point in pieces.items()
    }


def arrivals(path: Path, pieces: Pieces) -> Iterator[tuple[int, tuple[Form, ...]]]:
    """The number of each piece of the target that a path can lead into, with all that the path assumes to get there."""
    values = dict(enumerate(path.values, 1))
    ranges: dict[tuple[int, ...], Range] = {}  # the values that the path can give the subject of a band

    def is_out_of_reach(band: Band) -> bool:
        subject = tuple(band.form)
        if subject not in ranges:
            ranges[subject] = path.known.zone.range_of(substituted(band.form, values))
        return band.values.high < ranges[subject].low or ranges[subject].high < band.values.low

    for number, piece in enumerate(pieces.get(path.target, ())):
        if any(map(is_out_of_reach, piece.bands)):
            continue
        guards = [substituted(guard, values) for band in piece.bands for guard in band.guards]
        for known in path.known.assuming_all(guards):
            yield number, known.guards


def pieces_at(cut_point: int, splits: Sequence[Split], invariants: Invariants) -> list[Piece]:
    """The pieces of a cut point that may hold a state."""
    if not splits:
        return [Piece((), invariants.zones[cut_point], invariants.steps[cut_point])]
    walker = invariants.walker
    meaning_of_sums = walker.knowledge_at(cut_point, invariants.zones[cut_point]).guards
    parts: list[tuple[tuple[Band, ...], Zone]] = [((), invariants.zones[cut_point])]
    for split in splits:
        parts = [
            ((*bands, band), narrower)
            for bands, zone in parts
            for band in split.bands
            if (narrower := _narrowed(zone, [*band.guards, *meaning_of_sums]))
        ]
    return [Piece(bands, zone, walker.step(cut_point, {**invariants.zones, cut_point: zone})) for bands, zone in parts]


def _narrowed(zone: Zone, guards: Sequence[Form]) -> Zone | None:
    for guard in guards:
        narrower = zone.assuming(guard)
        if narrower is None:
            return None
        zone = narrower
    return zone


def _splits_at(cut_point: int, invariants: Invariants, tested: Mapping[_Subject, set[int]], margin: int) -> list[Split]:
    """As many splits as the cut point has room for, the smallest first."""
    zone, function = invariants.zones[cut_point], invariants.cfg.nodes[cut_point].function
    symbols = dict(enumerate(invariants.walker.cells[cut_point], 1))
    wide = [symbol for symbol in symbols if not _has_few_values(zone.range_of({symbol: 1}))]
    subjects: list[tuple[Form, _Subject]] = [({symbol: 1}, (function, (cell,))) for symbol, cell in symbols.items()]
    for first, second in combinations(wide, 2):
        subjects.append(({first: 1, second: -1}, (function, (symbols[first], symbols[second]))))
    candidates = []
    for form, subject in subjects:
        values = zone.range_of(form)
        if starts := _starts(values, tested.get(subject), margin):
            candidates.append(Split(form, values, starts))
    splits, count = [], 1
    for split in sorted(candidates, key=lambda split: len(split.starts)):
        if count * len(split.bands) <= _MOST_AT_A_CUT_POINT:
            count *= len(split.bands)
            splits.append(split)
    return splits


def _is_finite(values: Range) -> bool:
    return values.high - values.low < inf


def _has_few_values(values: Range) -> bool:
    return values.high - values.low < _FEW_VALUES


def _starts(values: Range, tested: set[int] | None, margin: int) -> list[int]:
    """Where the bands of a value start. A tested value also gets a band for each of `margin` values at a bound."""
    low, high = values
    if _has_few_values(values):
        return list(range(int(low) + 1, int(high) + 1))
    if tested is None:
        return []
    starts = set(tested)
    if low != -inf:
        starts.update(range(int(low) + 1, int(low) + margin + 1))
    elif high != inf:
        starts.update(range(int(high) - margin + 1, int(high) + 1))
    return sorted(start for start in starts if low < start <= high)


def _tested_starts(invariants: Invariants) -> dict[_Subject, set[int]]:
    """For each cell and each difference that some path assumes a bound on, the values at which the paths change.

    A cell that a probability reads is listed too, since the probability may be favourable only far from its bound.
    """
    starts: dict[_Subject, set[int]] = defaultdict(set)
    for cut_point, step in invariants.steps.items():
        function, cells = invariants.cfg.nodes[cut_point].function, invariants.walker.cells[cut_point]
        action = invariants.cfg.nodes[cut_point].action
        if isinstance(action, ast.Assign) and ast.is_draw(action):
            for cell in cells_in_probabilities(action.value):
                starts.setdefault((function, (cell,)), set())
        for guard in [guard for path in paths_of(step) for guard in path.known.guards]:
            symbols = sorted(guard.keys() - {CONSTANT})
            if not symbols or symbols[-1] > len(cells):
                continue
            if guard[symbols[0]] < 0:
                guard = minus(scaled(guard, -1), constant(1))  # The opposite test changes at the same value.
            if [guard[symbol] for symbol in symbols] in ([1], [1, -1]):
                subject = function, tuple([cells[symbol - 1] for symbol in symbols])
                starts[subject].add(-int(guard.get(CONSTANT, 0)))
    return starts


def cells_in_probabilities(distribution: object) -> list[int]:
    parts = distribution.probabilities if isinstance(distribution, ast.Categorical) else ast.parts_of(distribution)
    return [cell for part in parts for load in ast.loads_in(part) for cell in cells_of(load.variable)]
