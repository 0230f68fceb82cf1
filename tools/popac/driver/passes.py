"""Runs the passes for one query, and decides how much validation they get."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from popac.compiler.passes.manager import Derivation, Pass, run_passes
from popac.compiler.passes.pipelines import REWARDS, SLICE
from popac.compiler.passes.unit import EscapeBound, PassContext, Refusal
from popac.ir.common.limits import Monitor

if TYPE_CHECKING:
    from popac.compiler.passes.validation.validator import Validator
    from popac.compiler.unbounded.invariants import Invariants

# The share of a query's time that validation gets. A run can take longer than expected, so this leaves room below a
# tenth.
_SHARE_FOR_VALIDATION = 0.04
_NOT_VALIDATED_ALONE: Sequence[Pass] = (REWARDS, SLICE)


class PassRunner:
    """Runs the passes of one query.

    Slicing and rewards serve nearly every query, so small tests reach them. A query that uses no other pass is not
    validated.
    """

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._validator: Validator | None = None

    def try_passes(
        self,
        derivation: Derivation,
        passes: Sequence[Pass],
        invariants: Invariants | None = None,
        escape_bound: EscapeBound | None = None,
    ) -> Derivation | Refusal:
        """The derivation after some more passes, and after the first round of their validation."""
        with self._monitor.stage("passes"):
            derived = run_passes(derivation, passes, PassContext(self._monitor, invariants, escape_bound))
        if isinstance(derived, Derivation) and _needs_validation(derived):
            with self._monitor.stage("validate passes"):
                self._loaded_validator().validate_briefly(derived.rewrites)
        return derived

    def run(self, derivation: Derivation, passes: Sequence[Pass]) -> Derivation:
        """Like `try_passes`, for passes that never refuse."""
        derived = self.try_passes(derivation, passes)
        assert isinstance(derived, Derivation)
        return derived

    def validate_further(self, derivations: Iterable[Derivation]) -> None:
        """Spends the rest of the time for validation on the derivations that an answer rests on."""
        rewrites = [rewrite for derived in derivations if _needs_validation(derived) for rewrite in derived.rewrites]
        monitor = self._monitor
        if not rewrites or monitor.has_expired:
            return
        seconds = _SHARE_FOR_VALIDATION * monitor.elapsed() - monitor.seconds["validate passes"]
        with monitor.stage("validate passes"):
            self._loaded_validator().validate_further(rewrites, seconds)

    def _loaded_validator(self) -> Validator:
        from popac.compiler.passes.validation.validator import Validator

        self._validator = self._validator or Validator(self._monitor)
        return self._validator


def _needs_validation(derivation: Derivation) -> bool:
    return any(rewrite.by not in _NOT_VALIDATED_ALONE and rewrite.changes_the_cfg for rewrite in derivation.rewrites)
