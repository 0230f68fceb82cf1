"""The table of strategies: which engine starts on which variant of a model, and when.

The *lead* is the run that the other runs are judged by. At first the lead explores the program as written. A variant
that is better in every way, such as a model with caps or with longer tables, takes the lead's place.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

from popac.compiler.passes.unit import Refusal
from popac.driver import plans
from popac.driver.request import AS_WRITTEN, EVERY_POSITION, Request, Variant
from popac.driver.stage import stage
from popac.engines.runs import StrategyRun

if TYPE_CHECKING:
    from popac.engines.variants import Variants

POPA, ARRAYS = "popa", "arrays"
# With this much work, the pOPA engine has spent about as much time as loading NumPy and SciPy takes.
WORK_BEFORE_ARRAYS = 20_000
_WORK_OF_THE_PASSES_PER_NODE = 25  # of the passes that the array engine runs first
_MOST_DRAW_BITS = 1 << 13


class Board:
    """What the strategies see of a portfolio."""

    def __init__(self, request: Request) -> None:
        self.request, self.job = request, request.job
        self.runs: list[StrategyRun[Any]] = []
        self.lead: StrategyRun[Any] | None = None
        self.lead_has_news = False  # The lead has just made an attempt, or has ended.
        self.tried: list[tuple[str, Variant | None]] = []  # each strategy's name, with the lead's variant at that time

    def has_tried(self, name: str) -> bool:
        return any(tried == name for tried, _ in self.tried)

    @stage()
    def variants(self) -> Variants:
        from popac.engines.variants import Variants

        return Variants(self.request)

    @property
    def draw_bits(self) -> int:
        """The bits of the lead's tables of distributions."""
        assert self.lead
        return self.lead.variant.draw_bits or plans.draw_bits_for(self.job.options)


class Strategy(NamedTuple):
    name: str
    engine: str | None  # None stands for the lead's engine
    is_due: Callable[[Board], bool]
    variant_for: Callable[[Board], Variant | Refusal]
    takes_the_lead: bool = False


def _at_first(board: Board) -> bool:
    return board.lead is None


def _is_large(board: Board) -> bool:
    lead = board.lead
    if lead is None:
        return True  # The user has chosen this engine.
    is_new = not any(name == ARRAYS and variant is lead.variant for name, variant in board.tried)
    if not is_new or lead.engine_name == ARRAYS or lead.is_over:
        return False
    nodes = len(board.request.cfg.nodes) if board.request.is_program else 0
    return lead.engine.status().work >= max(WORK_BEFORE_ARRAYS, _WORK_OF_THE_PASSES_PER_NODE * nodes)


def _looks_infinite(board: Board) -> bool:
    lead = board.lead
    if lead is None or not board.lead_has_news:
        return False
    return lead.engine.status().is_open_ended and lead.engine.looks_infinite()


def _may_need_caps(board: Board) -> bool:
    return not board.has_tried("+caps") and _looks_infinite(board)


def _may_need_a_stack(board: Board) -> bool:
    return not board.has_tried("popa+stack") and _looks_infinite(board)


def _recurses_with_tails(board: Board) -> bool:
    lead = board.lead
    if lead is None or not board.lead_has_news or board.has_tried("+deferred"):
        return False
    return lead.engine.status().has_tail_mass and bool(board.request.cfg.recursive_functions())


def _may_drift_away(board: Board) -> bool:
    lead = board.lead
    if lead is None or not board.lead_has_news or board.has_tried("+escapes"):
        return False
    if not board.has_tried("popa+stack"):
        return lead.engine_name == ARRAYS and _looks_infinite(board)
    # With a stack, a run that drifts away is followed for ever, and so draws the tail of a distribution in the end.
    has_a_stack = any(run.name == "popa+stack" for run in board.runs)
    return not has_a_stack or lead.engine.status().has_tail_mass


def _needs_longer_tails(board: Board) -> bool:
    """Whether more probability is lost in the tails of distributions and in escapes than in unexplored states."""
    lead = board.lead
    if lead is None or board.draw_bits >= _MOST_DRAW_BITS:
        return False
    runs = [run for run in board.runs if run.variant is lead.variant and (run.is_over or board.lead_has_news)]
    return any(_lacks_only_tails(run, board) for run in runs)


def _lacks_only_tails(run: StrategyRun[Any], board: Board) -> bool:
    status, bounds = run.engine.status(), run.bounds
    if not (status.has_tail_mass or run.variant.escape) or run.is_final or run.error or status.is_at_a_size_limit:
        return False
    if bounds is None or (bounds.upper is None and board.job.obstacles):
        return False
    return status.unexplored_mass < Fraction(1, 1 << board.draw_bits)


def _met_a_size_limit(board: Board) -> bool:
    """Whether -O2 has met a limit on size.

    The model of -O1 can be smaller at a limit, and -O2 must never prove less than -O1.
    """
    lead, request = board.lead, board.request
    if lead is None or not lead.is_over or board.has_tried("popa-O1") or not request.is_program:
        return False
    has_met_a_limit = lead.error is not None or lead.engine.status().is_at_a_size_limit
    return has_met_a_limit and (
        lead.variant.derivation is not None or plans.is_fitted(request.question, board.job.options)
    )


def _variant_of_the_lead(board: Board) -> Variant:
    return board.lead.variant if board.lead else AS_WRITTEN


def _with_truncation_deferred(board: Board) -> Variant | Refusal:
    return board.variants.with_truncation_deferred(_variant_of_the_lead(board))


def _with_longer_tails(board: Board) -> Variant | Refusal:
    """The lead's model again with twice the bits, and so with later escapes if the model has escapes."""
    draw_bits = 2 * board.draw_bits
    if _variant_of_the_lead(board).escape:
        return board.variants.with_escapes(draw_bits)
    variant = _variant_of_the_lead(board)
    return variant._replace(suffix=variant.suffix or "+tails", draw_bits=draw_bits)


STACK = Strategy("popa+stack", POPA, _may_need_a_stack, lambda board: board.variants.with_counters_stacked())
PORTFOLIO = (
    Strategy("popa", POPA, _at_first, _variant_of_the_lead),
    Strategy("+caps", None, _may_need_caps, lambda board: board.variants.with_caps(), True),
    Strategy("+deferred", None, _recurses_with_tails, _with_truncation_deferred, True),
    STACK,
    Strategy("+escapes", None, _may_drift_away, lambda board: board.variants.with_escapes(board.draw_bits), True),
    Strategy("+tails", None, _needs_longer_tails, _with_longer_tails, True),
    Strategy("arrays", ARRAYS, _is_large, _variant_of_the_lead),
    Strategy("popa-O1", POPA, _met_a_size_limit, lambda board: EVERY_POSITION),
)
