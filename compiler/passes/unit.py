"""What a pass takes and gives."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from popac.compiler.flow.liveness import Liveness
from popac.compiler.flow.observation import Observation
from popac.ir import ast
from popac.ir.cfg import Cfg
from popac.ir.common.limits import Monitor

if TYPE_CHECKING:
    from popac.compiler.unbounded.invariants import Invariants
    from popac.compiler.unbounded.pieces import PieceFunction


class Instrumentation(NamedTuple):
    """The variables that hold the answer when an instrumented program returns."""

    is_rejected: ast.Variable
    values: Sequence[ast.Variable]  # the verdicts of the formula and its condition, or else the observed results
    rewards: Mapping[ast.Variable, ast.Variable]  # for each counter or count, the global that sums its increments
    verdict_if_endless: bool | None  # None without a formula
    serves_endless_runs: bool  # If this is false, a model that has an endless run is of no use.
    nests_queries: bool  # whether the source has a `query` inside another


class Unit(NamedTuple):
    """A translation unit: a CFG, with what the question observes of it."""

    cfg: Cfg
    observation: Observation
    liveness: Liveness | None = None  # only straight after slicing
    instrumentation: Instrumentation | None = None

    def with_cfg(self, cfg: Cfg) -> Unit:
        """The unit after a rewrite, which makes the liveness stale."""
        return self._replace(cfg=cfg, liveness=None)


class Refusal(NamedTuple):
    """Why a pass, and so its pipeline, cannot serve this program and question."""

    reason: str


class EscapeBound(NamedTuple):
    """A checked ranking function L for which `exp(L / scale)` bounds the probability that a run still ends."""

    functions: Mapping[int, Sequence[PieceFunction]]  # by cut point
    scale: Fraction
    bits: int  # a run escapes where that bound is at most `2 ** -bits`


class PassContext(NamedTuple):
    """What a pass may use beside its unit. No pass calls the solver, so the caller supplies whatever needs a solver."""

    monitor: Monitor
    invariants: Invariants | None = None  # of the CFG that the pipeline starts from
    escape_bound: EscapeBound | None = None
