"""Pieces for a program whose probabilities depend on a depth: a variable that rises, and that a probability reads.

    tree(d) { if (Bernoulli(20, d + 20)) { tree(d + 1); tree(d + 1); } }    =>    d == 0, ..., d == 31, and d >= 32

One linear function falls on average only from some depth on. Each smaller depth gets its own piece, whose function
rests on the functions of greater depths alone. So the search can take one depth at a time, the greatest first.
"""

from collections import defaultdict
from collections.abc import Mapping
from math import inf

from popac.compiler.unbounded.invariants import Invariants
from popac.compiler.unbounded.pieces import Piece, Pieces, Split, cells_in_probabilities, pieces_at
from popac.compiler.unbounded.ranking import Problem
from popac.compiler.unbounded.symbolic import cells_of
from popac.ir import ast
from popac.ir.linear import SearchOrder

# The first depth of the last piece is one of these, counted from the least depth.
THRESHOLDS = (1, 2, 4, 8, 16, 32, 64, 128)


class Depths:
    """The depth at each cut point that has one."""

    def __init__(self, invariants: Invariants) -> None:
        self._invariants = invariants
        self._symbols = _depth_symbols(invariants)

    def __bool__(self) -> bool:
        return bool(self._symbols)

    def far_pieces(self, threshold: int) -> Pieces:
        """The pieces from the threshold on. They do not cover the zones, so they only help to choose a threshold."""
        pieces = self._split([threshold])
        return {cut_point: [piece for piece in pieces[cut_point] if _depth_of(piece) == inf] for cut_point in pieces}

    def all_pieces(self, threshold: int) -> Pieces:
        return self._split(list(range(1, threshold + 1)))

    def _split(self, offsets: list[int]) -> Pieces:
        invariants = self._invariants
        ranges = {point: invariants.zones[point].range_of({symbol: 1}) for point, symbol in self._symbols.items()}
        least = int(min(values.low for values in ranges.values()))
        splits: dict[int, list[Split]] = {cut_point: [] for cut_point in invariants.steps}
        for cut_point, values in ranges.items():
            starts = [least + offset for offset in offsets if least + offset > values.low]
            splits[cut_point] = [Split({self._symbols[cut_point]: 1}, values, starts)]
        return {cut_point: pieces_at(cut_point, splits[cut_point], invariants) for cut_point in splits}


def search_order(problem: Problem, pieces: Pieces) -> SearchOrder:
    """The conditions of each depth, the greatest first; and last the conditions of the pieces without a depth."""
    near_unknowns = {
        unknown
        for cut_point, functions in problem.functions.items()
        for piece, function in zip(pieces[cut_point], functions, strict=True)
        if _depth_of(piece) < inf
        for unknown in function
    }
    by_depth: dict[float, list[int]] = defaultdict(list)
    last, guiding = [], []
    for number, (condition, piece) in enumerate(zip(problem.conditions, problem.sources, strict=True)):
        if piece and piece.bands:
            by_depth[_depth_of(piece)].append(number)
            continue
        last.append(number)
        if all(near_unknowns.isdisjoint(form) for form in condition.claim.values()):
            guiding.append(number)
    groups = [by_depth[depth] for depth in sorted(by_depth, reverse=True)]
    return SearchOrder([*groups, last], guiding, problem.deviation)


def _depth_of(piece: Piece) -> float:
    """The greatest depth in a piece. A piece without a depth counts as infinitely deep."""
    return piece.bands[0].values.high if piece.bands else inf


def _depth_symbols(invariants: Invariants) -> dict[int, int]:
    """For each cut point with a depth, the first symbol that is bounded only from below and decides a probability."""
    deciding, symbols = _deciding_cells(invariants), {}
    # A call must find one function at its callee's return.
    for cut_point in invariants.steps.keys() - invariants.cfg.returns.values():
        function = invariants.cfg.nodes[cut_point].function
        for symbol, cell in enumerate(invariants.walker.cells[cut_point], 1):
            low, high = invariants.zones[cut_point].range_of({symbol: 1})
            if cell in deciding[function] and low > -inf and high == inf:
                symbols[cut_point] = symbol
                break
    return symbols


def _deciding_cells(invariants: Invariants) -> Mapping[str, set[int]]:
    """For each function, the cells that a probability reads, there or as an argument of a callee."""
    cfg = invariants.cfg
    cells: dict[str, set[int]] = defaultdict(set)
    calls = []
    for cut_point in invariants.steps:
        action, function = cfg.nodes[cut_point].action, cfg.nodes[cut_point].function
        if isinstance(action, ast.Call):
            calls.append((function, action))
        elif isinstance(action, ast.Assign) and ast.is_draw(action):
            cells[function].update(cells_in_probabilities(action.value))
    has_grown = True
    while has_grown:
        has_grown = False
        for caller, call in calls:
            for parameter, argument in zip(cfg.program.functions[call.callee].parameters, call.arguments, strict=True):
                if not cells[call.callee].isdisjoint(cells_of(parameter)):
                    read = {cell for load in ast.loads_in(argument) for cell in cells_of(load.variable)}
                    has_grown |= not read <= cells[caller]
                    cells[caller] |= read
    return cells
