"""The points at which a deterministic stretch ends, and what a collapse does at each."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from popac.compiler.flow.liveness import cells
from popac.compiler.flow.slicing import Slice
from popac.ir import ast
from popac.ir.cfg import Cfg
from popac.ir.popa import STM


class Stops(NamedTuple):
    draws: set[int]
    ends: set[int]  # what the question sees: returns, failures, overflows, visible calls and costs
    after_loud: set[int]  # where the letter of a `stm` may just have changed
    loops: dict[int, list[range]]  # around each point, from the inside out
    tables: Collection[int]
    all: set[int]


def stops_of(part: Slice, invisible: Collection[int], tables: Collection[int], failures: Iterable[int]) -> Stops:
    draws, ends, after_loud = set(), set(failures), set()
    for index, (function, action, successors, _) in enumerate(part.cfg.points):
        is_costly = isinstance(action, ast.Skip) and action.is_costly
        if not successors or is_costly or (isinstance(action, ast.Call) and index not in invisible):
            ends.add(index)
        if isinstance(action, ast.Assign) and isinstance(action.value, ast.Distribution):
            draws.add(index)
        if (seen := part.seen[STM, function]) and any(cells(target) & seen for target in ast.targets_of(action)):
            after_loud.add(successors[0])
    loops = defaultdict(list)
    for loop in part.cfg.loops:
        for index in loop:
            loops[index].append(loop)
    passed = {*draws, *invisible, *after_loud, *tables}
    for loop in part.cfg.loops:
        if _can_overtake(part.cfg, loop, passed, loops):
            passed.add(loop.start)
    return Stops(draws, ends, after_loud, loops, tables, passed | ends)


def _can_overtake(cfg: Cfg, loop: range, stops: set[int], loops: Mapping[int, Sequence[range]]) -> bool:
    """Whether a frame in its next turn could pass one that is still in this. They would then fail to meet."""
    inside = [index for index in loop if index in stops]
    if any(loops[index][0] != loop for index in inside):
        return True
    reached, returning = {loop.start}, set()
    for index in loop:
        if index in reached and index not in stops:
            reached.update(cfg.points[index].successors)
    for index in reversed(loop):
        if any(own == loop.start or (own in returning and own not in stops) for own in cfg.points[index].successors):
            returning.add(index)
    return min(returning.intersection(inside), default=loop.stop) < max(reached.intersection(inside), default=0)
