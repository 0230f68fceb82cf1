"""Other models for the same question, which are tried when the first one is cut off."""

from collections.abc import Iterable

from popac.compiler.flow.inlining import inlined
from popac.compiler.flow.liveness import reads, union
from popac.compiler.flow.tail_calls import without_tail_calls
from popac.compiler.logic.residual import leaves_of
from popac.compiler.optimise.fitted import Fit
from popac.compiler.optimise.slicing import slice_of
from popac.compiler.stacks.levels import Level, Watched, levels_of
from popac.compiler.stacks.stacking import level_name, stacked
from popac.compiler.unbounded.invariants import invariants_of
from popac.compiler.unbounded.paths import Walker
from popac.driver import plans
from popac.driver.pipeline import Pipeline
from popac.driver.question import Question
from popac.ir import ast
from popac.ir.cfg import Cfg
from popac.ir.formula import CONNECTIVES, Formula
from popac.ir.popa import CALL, OBS, RET, STM

# These cannot tell how deep the stack is, nor how often a letter is repeated.
_BLIND_TO_THE_STACK = (*CONNECTIVES, "T", "atom", "F", "G", "U", "W", "R", "Once", "Historically", "Since")


def with_counters_stacked(whole: Pipeline) -> Pipeline | None:
    """The pipeline in which the unbounded counters are the stack, if there are any, and the question cannot tell."""
    question, job = whole.question, whole.job
    if job.options.level in (0, 1) or not plans.can_be_fitted(question, job.options):
        return None
    if not question.is_answered or not _is_blind_to_the_stack(question):
        return None
    with job.monitor.stage("stack"):
        fit = plans.fitted_plan(whole.cfg, whole.propositions, question, job.options).fit
        assert fit
        cfg, levels = _levels(whole.cfg, fit, question, whole)
        if not levels:
            return None
        cfg = stacked(cfg, levels)
        propositions = [_in_levels_too(proposition, levels) for proposition in whole.propositions]
        plan = plans.fitted_plan(cfg, propositions, question, job.options)
        return whole.varied(cfg=cfg, propositions=propositions, plan=plan)


def _is_blind_to_the_stack(question: Question) -> bool:
    conditions = [condition.formula for condition in question.conditions]
    if not question.formula:
        return all(leaf.operator == "atom" for condition in conditions for leaf in leaves_of(condition))
    # At the first position, `XNu` looks at the end of the first call, whatever calls there are in between.
    leaves = [leaf for formula in (question.formula.formula, *conditions) for leaf in leaves_of(formula)]
    return _are_blind(leaf.operands[0] if leaf.operator == "XNu" else leaf for leaf in leaves)


def _are_blind(formulas: Iterable[Formula]) -> bool:
    return all(formula.operator in _BLIND_TO_THE_STACK and _are_blind(formula.operands) for formula in formulas)


def _levels(cfg: Cfg, fit: Fit, question: Question, whole: Pipeline) -> tuple[Cfg, list[Level]]:
    """The sliced CFG with the invisible calls copied in, and its levels."""
    relevance, tests, entry = fit.relevance, dict(fit.propositions), cfg.program.entry_name
    shown_after_rejection = fit.sliced.bits_read[OBS, None] | fit.sliced.bits_read[STM, None]
    if shown_after_rejection and cfg.has_uncaught_observe:
        return cfg, []  # A failure shows the globals as they were before the call that failed.
    is_unseen = not question.formula and not question.conditions
    watched_bits = union(reads(test) for by_function in tests.values() for test in by_function.values())
    if is_unseen:
        flat = inlined(without_tail_calls(cfg), lambda point: True, watched_bits).cfg
    else:
        flat = inlined(cfg, fit.invisible_calls.__contains__, watched_bits).cfg
    sliced = slice_of(flat, relevance, fit.propositions, question.observed)
    invariants = invariants_of(Walker(sliced.cfg, sliced.liveness, whole.job.monitor))
    if invariants is None:
        return cfg, []

    def asked(label: int, function: str | None) -> list[ast.Expression]:
        return [tests[atom][function] for atom in relevance.asked.get((label, function), ())]

    at_the_end = [*question.observed, *asked(RET, entry), *asked(STM, None)]
    at_positions = {function: asked(STM, function) for function in cfg.entries}
    levels = levels_of(invariants, Watched(at_positions, at_the_end, sees_letters=bool(question.formula)))
    for level in levels if question.formula else ():
        # The `call` and the `ret` of a level must look like a `stm`.
        if any(
            relevance.residuals[label, level.function] != relevance.residuals[STM, level.function]
            for label in (CALL, RET)
        ):
            return cfg, []
    return sliced.cfg, levels


def _in_levels_too(proposition: ast.Proposition, levels: list[Level]) -> ast.Proposition:
    tests = dict(proposition.tests)
    for level in levels:
        if level.function in tests:
            tests[level_name(level)] = tests[level.function]
    return proposition._replace(tests=tests)
