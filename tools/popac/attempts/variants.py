"""Other models for the same question, which are tried when the first one is cut off."""

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from popac.compiler.flow.inlining import inlined
from popac.compiler.flow.liveness import reads, union
from popac.compiler.flow.tail_calls import without_tail_calls
from popac.compiler.logic.residual import is_about_one_position, leaves_of
from popac.compiler.optimise.fitted import Fit
from popac.compiler.optimise.slicing import slice_of
from popac.compiler.stacks.differences import with_one_counter_for_two
from popac.compiler.stacks.levels import Level, Watched, levels_of
from popac.compiler.stacks.stacking import level_name, stacked
from popac.compiler.unbounded.escapes import with_escapes
from popac.compiler.unbounded.invariants import Invariants, invariants_of
from popac.compiler.unbounded.paths import Call, Walker
from popac.driver import plans
from popac.driver.pipeline import Pipeline
from popac.driver.question import Question
from popac.ir import ast
from popac.ir.cfg import Cfg
from popac.ir.formula import CONNECTIVES, Formula
from popac.ir.popa import CALL, OBS, QRY, RET, STM

if TYPE_CHECKING:
    from popac.proving.unbounded import Ranking

# A run may draw many times, but it escapes once. So a probability needs fewer bits for that than for the laws.
_SPARE_BITS = 35
# These cannot tell how deep the stack is, nor how often a letter is repeated.
_BLIND_TO_THE_STACK = (*CONNECTIVES, "T", "atom", "F", "G", "U", "W", "R", "Once", "Historically", "Since")


class _Survey(NamedTuple):
    """The sliced CFG with its invisible calls copied in, as its invariants hold it."""

    invariants: Invariants
    has_one_counter_for_two: bool


class Variants:
    """Each variant of one pipeline is made from the same invariants, of the part that its question depends on."""

    def __init__(self, whole: Pipeline) -> None:
        self._whole = whole
        self._question, self._job = whole.question, whole.job

    def with_counters_stacked(self) -> Pipeline | None:
        """The pipeline in which the unbounded counters are the stack. None is needed if their difference is bounded."""
        with self._job.monitor.stage("stack"):
            if self._survey is None:
                return None
            invariants, has_one_counter_for_two = self._survey
            if has_one_counter_for_two and invariants.are_bounded():
                return self._on(invariants.cfg, self._whole.propositions, self._whole.plan.draw_bits)
            levels = _levels(invariants, self._fit, self._question)
            if not levels:
                return None
            propositions = [_in_levels_too(proposition, levels) for proposition in self._whole.propositions]
            return self._on(stacked(invariants.cfg, levels), propositions, self._whole.plan.draw_bits)

    def with_escapes(self, draw_bits: int) -> Pipeline | None:
        """The pipeline that stops following the runs which drift away, if a ranking function tells which those are."""
        ranking, question = self._escape, self._question
        if ranking is None:
            return None
        asks_for_values = question.observed or question.counting
        bits = draw_bits if asks_for_values else draw_bits - _SPARE_BITS
        cfg = with_escapes(ranking.invariants, ranking.functions, ranking.scale, bits)
        variant = self._on(cfg, self._whole.propositions, draw_bits)
        variant.escape = ranking
        return variant

    def _on(self, cfg: Cfg, propositions: list[ast.Proposition], draw_bits: int) -> Pipeline:
        plan = plans.fitted_plan(cfg, propositions, self._question, self._job.options)._replace(draw_bits=draw_bits)
        return self._whole.varied(cfg=cfg, propositions=propositions, plan=plan)

    @cached_property
    def _escape(self) -> "Ranking | None":
        with self._job.monitor.stage("ranking"):
            if not _asks_only_about_the_end(self._question) or self._survey is None:
                return None
        invariants = self._survey.invariants
        if invariants.are_bounded() or any(isinstance(step, Call) for step in invariants.steps.values()):
            return None
        prover = self._whole.prover()
        return None if prover.termination().rankings else prover.escape(invariants)

    @cached_property
    def _fit(self) -> Fit:
        fit = plans.fitted_plan(self._whole.cfg, self._whole.propositions, self._question, self._job.options).fit
        assert fit
        return fit

    @cached_property
    def _survey(self) -> _Survey | None:
        """None if no variant may serve the question, or the invariants take too much work."""
        cfg, question, options = self._whole.cfg, self._question, self._job.options
        if options.level in (0, 1) or not plans.can_be_fitted(question, options):
            return None
        if not question.is_answered or not _is_blind_to_the_stack(question):
            return None
        fit = self._fit
        shown_after_rejection = fit.sliced.bits_read[OBS, None] | fit.sliced.bits_read[STM, None]
        if shown_after_rejection and cfg.has_uncaught_observe:
            return None  # A failure shows the globals as they were before the call that failed.
        tests = [test for _, by_function in fit.propositions for test in by_function.values()]
        watched_bits = union(map(reads, tests))
        if question.formula or question.conditions:
            flat = inlined(cfg, fit.invisible_calls.__contains__, watched_bits).cfg
        else:
            flat = inlined(without_tail_calls(cfg), lambda point: True, watched_bits).cfg
        sliced = slice_of(flat, fit.relevance, fit.propositions, question.observed)
        merged = with_one_counter_for_two(sliced.cfg, [*tests, *question.observed])
        if merged:
            sliced = slice_of(merged, fit.relevance, fit.propositions, question.observed)
        invariants = invariants_of(Walker(sliced.cfg, sliced.liveness, self._job.monitor))
        return _Survey(invariants, merged is not None) if invariants else None


def _asks_only_about_the_end(question: Question) -> bool:
    """Whether all runs that never end are alike to it."""
    if not question.formula:
        return not question.conditions
    formulas = [parsed.formula for parsed in (question.formula, *question.conditions)]
    return all(leaf.operator == "XNu" for formula in formulas for leaf in leaves_of(formula))


def _is_blind_to_the_stack(question: Question) -> bool:
    conditions = [condition.formula for condition in question.conditions]
    if not question.formula:
        return all(map(is_about_one_position, conditions))
    # At the first position, `XNu` looks at the end of the first call, whatever calls there are in between.
    leaves = [leaf for formula in (question.formula.formula, *conditions) for leaf in leaves_of(formula)]
    return _are_blind(leaf.operands[0] if leaf.operator == "XNu" else leaf for leaf in leaves)


def _are_blind(formulas: Iterable[Formula]) -> bool:
    return all(formula.operator in _BLIND_TO_THE_STACK and _are_blind(formula.operands) for formula in formulas)


def _levels(invariants: Invariants, fit: Fit, question: Question) -> list[Level]:
    """The levels for all counters. There are none if the question could tell their calls."""
    cfg, relevance, tests = invariants.cfg, fit.relevance, dict(fit.propositions)
    entry = cfg.program.entry_name

    def asked(label: int, function: str | None) -> list[ast.Expression]:
        return [tests[atom][function] for atom in relevance.asked.get((label, function), ())]

    at_the_end = [*question.observed, *asked(RET, entry), *asked(STM, None)]
    at_positions = {
        function: [test for label in (STM, QRY, OBS) for test in asked(label, function)] for function in cfg.entries
    }
    levels = levels_of(invariants, Watched(at_positions, at_the_end, sees_letters=bool(question.formula)))
    for level in levels if question.formula else ():
        # The `call` and the `ret` of a level must look like a `stm`.
        if any(
            relevance.residuals[label, level.function] != relevance.residuals[STM, level.function]
            for label in (CALL, RET)
        ):
            return []
    return levels


def _in_levels_too(proposition: ast.Proposition, levels: list[Level]) -> ast.Proposition:
    tests = dict(proposition.tests)
    for level in levels:
        if level.function in tests:
            tests[level_name(level)] = tests[level.function]
    return proposition._replace(tests=tests)
