"""Runs the units before and after a pass on the same draws, and compares what the question observes of the two runs."""

from collections import defaultdict, deque
from collections.abc import Hashable, Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

from popac.compiler.passes.unit import Unit
from popac.compiler.passes.validation.executor import Alternatives, Executor, Position, Run
from popac.compiler.passes.validation.schedules import Schedule
from popac.ir.cfg import Site
from popac.ir.common.diagnostics import Place
from popac.ir.common.memo import Memo

# A pass may add statements, so the second run gets this many times the steps of the first.
_ROOM_FOR_MORE_STEPS = 3


class Difference(Exception):
    """The two units do not behave alike."""

    def __init__(self, message: str, place: Place | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.place = place


class _Drawn(NamedTuple):
    choices: Alternatives
    index_chosen: int


def coupled_runs(before: Executor, after: Executor, schedule: Schedule, most_steps: int) -> tuple[Run, Run]:
    """A run of each unit.

    The second run takes the outcomes of the first, and must have the same distribution at each draw.

    A draw is identified by the CFG node that it comes from and by how often that node has run. So when slicing drops
    one draw, the other draws do not shift. No other pass may drop a draw, or change the order of the draws.
    """
    drawn: dict[int, deque[_Drawn]] = defaultdict(deque)
    order: deque[int] = deque()  # the CFG nodes of the draws that the second run has yet to make
    may_drop_draws = after.unit.liveness is not None

    def record(node: int, choices: Alternatives, valuation: int) -> int:
        drawn[node].append(_Drawn(choices, schedule(node, choices.size)))
        order.append(node)
        return drawn[node][-1].index_chosen

    first = before.run(record, most_steps)

    def replay(node: int, choices: Alternatives, valuation: int) -> int | None:
        origin, place = after.unit.cfg.origin_of(node), after.unit.cfg.nodes[node].place
        if origin is None:
            return None  # The pass has added this draw, to stop following the run.
        if order and not may_drop_draws and order.popleft() != origin:
            raise Difference("after the pass, a run makes another draw than it did before", place)
        if not drawn[origin]:
            if first.ending == "unfinished":
                return None
            raise Difference("after the pass, a run makes a draw that it did not make before", place)
        recorded = drawn[origin].popleft()
        if recorded.choices.distribution != choices.distribution:
            raise Difference("after the pass, a draw has another distribution", place)
        return recorded.index_chosen

    second = after.run(replay, _ROOM_FOR_MORE_STEPS * most_steps)
    may_stop_at_a_verdict = after.unit.instrumentation != before.unit.instrumentation
    if order and second.ending != "unfinished" and not may_drop_draws and not may_stop_at_a_verdict:
        raise Difference("after the pass, a run ends without a draw that it made before")
    return first, second


def compare_runs(before: Unit, after: Unit, first: Run, second: Run) -> None:
    """Raises a Difference if the question can tell two runs apart. Of an unfinished run, only the start counts."""
    are_finished = "unfinished" not in (first.ending, second.ending)
    if are_finished and first.ending != second.ending:
        raise Difference(f"a run that {ending_text(first)} before the pass {ending_text(second)} after it")
    if are_finished and (first.results, first.rewards) != (second.results, second.rewards):
        raise Difference(f"a run ends with {_values_text(first)} before the pass, and {_values_text(second)} after it")
    # Every position counts if the question can tell one `stm` from two anywhere.
    counts_positions = before.observation.relevance.stepwise.issuperset(before.cfg.entries)
    are_whole = are_finished and first.ending in ("returned", "rejected")
    views = zip(_views(before, first, counts_positions), _views(after, second, counts_positions), strict=True)
    for old, new in views:
        if not _agree(old, new, are_whole):
            raise Difference("the propositions along a run differ before and after the pass")


def ending_text(run: Run) -> str:
    return {"returned": "returns", "rejected": "is rejected", "fault": "faults", "endless": "never ends"}[run.ending]


def _values_text(run: Run) -> str:
    return f"the values {[*run.results, *run.rewards.values()]}"


def _agree(old: Sequence[Hashable], new: Sequence[Hashable], are_whole: bool) -> bool:
    shared = min(len(old), len(new))
    return old[:shared] == new[:shared] and (len(old) == len(new) or not are_whole)


def _views(unit: Unit, run: Run, counts_positions: bool) -> list[list[Hashable]]:
    """Three sequences that together hold all that the question sees of a run's positions.

    The first has the letters, without repetitions unless positions are counted. The second has the letters of the
    positions that a count may add. The third has the atoms that are asked only where a call starts or ends.
    """
    relevance, tests = unit.observation.relevance, unit.observation.tests
    asked_throughout: Memo[Site, frozenset[str]] = Memo(
        lambda site: frozenset(atom.name for left in relevance.residuals[site] for atom in left.atoms())
    )

    def letters(positions: Iterable[Position]) -> list[Hashable]:
        return [(relevance.residuals[site], true_atoms & asked_throughout[site]) for site, true_atoms, _ in positions]

    # The positions of a level must look like statements to a formula. A count leaves them out.
    has_formula = bool(unit.observation.subjects.formulas)
    positions = [position for position in run.positions if has_formula or not position.is_made_up]
    all_letters = letters(positions)
    return [
        all_letters if counts_positions else [letter for letter, _ in groupby(all_letters)],
        letters(position for position in positions if position.site in relevance.counted),
        [(site, true_atoms) for site, true_atoms, _ in positions if tests[site].keys() - asked_throughout[site]],
    ]
