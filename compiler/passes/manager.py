"""Runs passes in order, verifies the CFG after each, and keeps every step for validation and for printing."""

from collections.abc import Sequence
from importlib import import_module
from typing import Literal, NamedTuple

from popac.compiler.passes.unit import PassContext, Refusal, Unit
from popac.ir.cfg_verifier import verify_cfg
from popac.ir.common.diagnostics import Defect, failed_pass


class Pass(NamedTuple):
    name: str
    module: str  # below `popac.compiler.passes`
    function: str
    # What translation validation compares: runs on the same draws; the answer of a run with the variables that are
    # meant to hold it; or the distributions after each draw.
    comparison: Literal["runs", "answers", "distributions"] = "runs"

    def run(self, unit: Unit, context: PassContext) -> Unit | Refusal:
        """The rewritten unit. A pass with nothing to do gives the unit itself."""
        rewrite = getattr(import_module(f"popac.compiler.passes.{self.module}"), self.function)
        result: Unit | Refusal = rewrite(unit, context)
        return result


class Rewrite(NamedTuple):
    """One application of a pass."""

    by: Pass
    before: Unit
    after: Unit

    @property
    def changes_the_cfg(self) -> bool:
        """Whether the CFG has changed. Slicing may find nothing to remove, and then it only adds the liveness."""
        return self.after.cfg.nodes != self.before.cfg.nodes


class Derivation(NamedTuple):
    """A source unit, and the rewrites that have been applied to it."""

    source: Unit
    rewrites: tuple[Rewrite, ...] = ()

    @property
    def unit(self) -> Unit:
        return self.rewrites[-1].after if self.rewrites else self.source

    @property
    def pass_names(self) -> tuple[str, ...]:
        """The passes that have changed the CFG, each named once."""
        return tuple(dict.fromkeys(rewrite.by.name for rewrite in self.rewrites if rewrite.changes_the_cfg))


def run_passes(derivation: Derivation, passes: Sequence[Pass], context: PassContext) -> Derivation | Refusal:
    """The derivation after these passes, unless one of them refuses."""
    for next_pass in passes:
        before = derivation.unit
        after = next_pass.run(before, context)
        context.monitor.check()
        if isinstance(after, Refusal):
            return after
        if after is before:
            continue
        try:
            verify_cfg(after.cfg)
        except Defect as defect:
            raise failed_pass(next_pass.name, defect.message) from None
        derivation = Derivation(derivation.source, (*derivation.rewrites, Rewrite(next_pass, before, after)))
    return derivation
