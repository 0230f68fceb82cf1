"""Means and variances: of expressions when the entry function returns, and of numbers of positions."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial

from popac.compiler.equations.posterior import ending_bounds
from popac.compiler.flow.counters import NO_COUNTERS, Linear, find_counters
from popac.compiler.flow.grouping import Group, groups_of, summed_group
from popac.compiler.front.atoms import observed_expression
from popac.compiler.front.formulas import ParsedFormula, parse_formula
from popac.compiler.passes.unit import PassContext
from popac.driver.inputs import MODELS, ChainInput, Input, ProgramInput, read_input
from popac.driver.job import Job
from popac.driver.plans import cfg_of, is_fitted, propositions_of
from popac.driver.question import Question, ambiguity_warnings
from popac.driver.request import Request
from popac.engines.runs import Attempt, OpenQuery
from popac.ir import ast
from popac.ir.certificate import prefixed
from popac.ir.cfg import Cfg
from popac.ir.common.diagnostics import Diagnostic, LimitError, did_you_mean, input_error, listed_names
from popac.ir.common.source import from_text
from popac.ir.formula import FUTURE, Formula, Query
from popac.proving.reasons import inexact_warnings, reasons_at_limit
from popac.proving.solving import all_within, precision_of, validation_of
from popac.proving.thresholds import telling_width, thresholds_hold
from popac.queries.moments import Findings, findings_of, intervals_in
from popac.queries.outcome import AnswerSource, Conclusion, Prepared, later_prefix
from popac.results import Expectation, Expectations
from popac.solver.solution import Solution

# A variable that stays in the state is worth a warning from this many states on.
_MANY_STATES = 10_000
_MANY_MISSING = Fraction(1, 1000)


def prepare_expect(job: Job) -> Prepared[Findings]:
    task = job.task
    if not task.subjects:
        raise input_error("name an expression, or a condition with --count", hint="`--count T` is the running time")
    if task.expressions:
        given = read_input(job, "variables or rewards", "program", "dtmc")
    else:
        given = read_input(job, "positions to count", *MODELS)
    conditions = {number: _condition(text) for number, text in enumerate(task.counts, len(task.expressions))}
    job.warnings += [warning for parsed in conditions.values() for warning in ambiguity_warnings(parsed, given)]
    groups, obstacles = _groups(given, conditions, job)

    def conclude(outcomes: Sequence[Attempt[Findings] | LimitError]) -> Conclusion:
        job.monitor.finish()
        if any(map(_is_slow, outcomes)):
            job.warnings += obstacles
        attempts = _without_superseded([outcome for outcome in outcomes if isinstance(outcome, Attempt)])
        failures = [outcome for outcome in outcomes if isinstance(outcome, LimitError)]
        if not attempts:
            raise failures[0]
        return _conclusion(attempts, failures, job)

    return Prepared([_query_for(given, group, conditions, job) for group in groups], conclude)


def _condition(text: str) -> ParsedFormula:
    parsed = parse_formula(from_text("--count", text))
    for term in parsed.term.walk():
        if term.kind in FUTURE:
            raise input_error(f"a condition to count cannot look ahead, as `{term.kind}` does", term.place)
    return parsed


def _groups(given: Input, conditions: Mapping[int, ParsedFormula], job: Job) -> tuple[list[Group], list[Diagnostic]]:
    """The groups, and the statements that keep a variable of an expression from being a counter."""
    if isinstance(given, ChainInput):
        return _groups_of_a_chain(given, job), []
    if not isinstance(given, ProgramInput):
        return [Group(forms={}, increments={}, has_counts=True, expressions={})], []
    program = given.document.program
    cfg = cfg_of(program, job) if job.options.optimize else None
    counters = find_counters(cfg) if cfg else NO_COUNTERS
    expressions, obstacles = {}, []
    for number, text in enumerate(job.task.expressions):
        expressions[number] = observed_expression(text, program)
        for load in ast.loads_in(expressions[number]):
            # If just one statement is in the way, the variable was probably meant as a counter.
            if len(counters.obstacles.get(load.variable, [])) == 1:
                obstacles += counters.obstacles[load.variable]
    summed = [number for number, expression in expressions.items() if _is_summed(expression, cfg, job)]
    groups = [summed_group(number, expressions, counters) for number in summed]
    others = {number: expression for number, expression in expressions.items() if number not in summed}
    read_by_counts = None
    if conditions:
        counted = propositions_of(program, Question(Query(), conditions=tuple(conditions.values())), job)
        tests = [test for proposition in counted for test in proposition.tests.values()]
        read_by_counts = {load.variable for test in tests for load in ast.loads_in(test)}
    return groups + groups_of(others, counters, read_by_counts), obstacles


def _groups_of_a_chain(given: ChainInput, job: Job) -> list[Group]:
    """One group for the rewards, and one for the counts.

    The two are apart because a count of a past formula renumbers the states that earn the rewards.
    """
    name, known = job.task.source.name, given.chain.reward_names
    if job.options.until is None:
        hint = "add --until CONDITION, as in `--until done`"
        raise input_error(f"{name} is a Markov chain, so a mean needs to know where its runs end", hint=hint)
    forms = {}
    for number, text in enumerate(job.task.expressions):
        reward = text.strip().strip('"')
        if reward not in known:
            hint = f"its reward structures are {listed_names(known)}" if known else "`--count T` counts the steps"
            raise input_error(f"{name} has no reward structure `{reward}`", hint=did_you_mean(reward, known) or hint)
        forms[number] = Linear({ast.Variable(reward, ast.INT, (), -1): 1}, [])
    groups = [Group(forms, increments={}, has_counts=False, expressions={})] if forms else []
    if job.task.counts:
        groups.append(Group(forms={}, increments={}, has_counts=True, expressions={}))
    return groups


def _is_summed(expression: ast.Expression, cfg: Cfg | None, job: Job) -> bool:
    """Whether the expression becomes a reward. A reward gains nothing without the slicing of -O2."""
    if cfg is None or not is_fitted(Question(Query()), job.options) or not cfg.recursive_functions():
        return False
    from popac.compiler.passes.sums import is_worth_summing

    return is_worth_summing(cfg, expression, PassContext(job.monitor))


def _query_for(given: Input, group: Group, conditions: Mapping[int, ParsedFormula], job: Job) -> OpenQuery[Findings]:
    def parts(findings: Findings) -> list[OpenQuery[Findings]]:
        """A query for each part of the group.

        There is none while nearly all runs are explored and each value has a bound, since one model is then quicker.
        """
        _, _, diverged = ending_bounds(findings.endings.certificate.claims)
        has_obstacle = any(extent.obstacle for extent in findings.extents.values())
        if len(group.parts()) == 1 or not (has_obstacle or diverged.upper is None or diverged.upper > _MANY_MISSING):
            return []
        return [_query_for(given, part, conditions, job) for part in group.parts()]

    counts = _counts_of(group, conditions)
    counted = tuple([conditions[number] for number in counts])
    question = Question(
        Query("termination"),
        conditions=counted,
        counters=group.counters,
        rewards=group.rewards,
        observed=group.observed,
        summed=group.summed,
    )
    first = min([*group.forms, *counts])
    return OpenQuery(
        Request(given, question, job),
        partial(findings_of, group, counts),
        is_final=lambda findings: findings.is_settled or not findings.reason,
        main_bounds=lambda findings: findings.expectations[first].mean,
        subject=f"the mean of `{job.task.subjects[first]}`",
        missing_of=lambda findings: findings.missing,
        parts=parts,
    )


def _counts_of(group: Group, conditions: Mapping[int, ParsedFormula]) -> dict[int, Formula]:
    """The conditions that a group counts, by their places in the result."""
    if not group.has_counts:
        return {}
    return {number: condition.future for number, condition in conditions.items()}


def _without_superseded(attempts: list[Attempt[Findings]]) -> list[Attempt[Findings]]:
    """The attempts, without the attempt of a group whose parts all have later attempts."""
    kept: list[Attempt[Findings]] = []
    answered_later: set[int] = set()
    for attempt in reversed(attempts):
        if not answered_later.issuperset(attempt.found.expectations):
            kept.insert(0, attempt)
            answered_later.update(attempt.found.expectations)
    return kept


def _is_slow(outcome: Attempt[Findings] | LimitError) -> bool:
    if isinstance(outcome, LimitError) or outcome.limit:
        return True
    return max(outcome.explored, outcome.sizes.get("states", 0)) >= _MANY_STATES


def _conclusion(attempts: Sequence[Attempt[Findings]], failures: Sequence[LimitError], job: Job) -> Conclusion:
    """The result. The expectations of a group that met a limit before any attempt have no mean."""
    options, facts = job.options, attempts[-1].model.facts
    by_number = {number: found for attempt in attempts for number, found in attempt.found.expectations.items()}
    expectations = tuple(
        by_number.get(number, Expectation(subject, None, None)) for number, subject in enumerate(job.task.subjects)
    )
    # Each model gives the same endings, so the first model that is narrow enough serves.
    candidates = [attempt.found.endings for attempt in attempts]
    endings = next((ending for ending in candidates if all_within(ending.certificate, options.eps)), candidates[0])
    solutions = [*_moment_solutions(attempts), endings]
    trusted = tuple(dict.fromkeys(step for attempt in attempts for step in _trusted_steps(attempt)))

    first_mean = expectations[0].mean
    threshold_holds = thresholds_hold(first_mean, None, options) if first_mean and options.has_threshold else None
    reasons = _why_inconclusive(attempts, failures, options.has_threshold) if threshold_holds is None else ()
    job.warnings += inexact_warnings(intervals_in(expectations), facts, options)
    returned, rejected, diverged = ending_bounds(endings.certificate.claims)
    result = Expectations(
        file=job.task.source.name,
        status="inconclusive" if reasons else "ok",
        errors=reasons,
        eps=telling_width(first_mean, options),
        expectations=expectations,
        threshold_holds=threshold_holds,
        returned=returned,
        rejected=rejected,
        diverged=diverged,
        undecided=facts.undecided,
        cut_off=max(attempt.model.facts.truncated for attempt in attempts) or None,
        precision=precision_of(solutions),
        validation=validation_of(solutions),
        trusted=trusted,
    )
    sources = [AnswerSource(attempt.model, attempt.found.solution) for attempt in attempts]
    return Conclusion(result, sources, solutions, Query(), trusted)


def _why_inconclusive(
    attempts: Sequence[Attempt[Findings]], failures: Sequence[LimitError], has_threshold: bool
) -> tuple[Diagnostic, ...]:
    if failures:
        return failures[0].diagnostics
    for attempt in attempts:
        if reasons := reasons_at_limit(attempt.limit, attempt.found.reason, attempt.model.facts):
            return (*reasons, *_obstacles(attempts))
    if has_threshold:
        return (Diagnostic("the mean cannot be told apart from the threshold", None, "they may be equal"),)
    return ()


def _obstacles(attempts: Sequence[Attempt[Findings]]) -> list[Diagnostic]:
    extents = [extent for attempt in attempts for extent in attempt.found.extents.values()]
    return list(dict.fromkeys(extent.obstacle for extent in extents if extent.obstacle))


def _moment_solutions(attempts: Sequence[Attempt[Findings]]) -> Iterator[Solution]:
    names: set[str] = set()
    for index, attempt in enumerate(attempts):
        for solution in attempt.model.supporting_solutions():
            yield solution._replace(certificate=prefixed(solution.certificate, later_prefix(index)))
        # A model with missing runs has its own claims about these runs.
        solution = attempt.found.solution
        yield solution._replace(certificate=prefixed(solution.certificate, later_prefix(index), names))
        names.update(solution.certificate.claims)


def _trusted_steps(attempt: Attempt[Findings]) -> Iterator[str]:
    yield from attempt.model.facts.trusted
    for extent in attempt.found.extents.values():
        yield from extent.trusted
    for moment in attempt.found.moments.endless:
        subject = attempt.model.request.job.task.subjects[moment.quantity]
        yield f"a search of the graph shows that `{subject}` grows in a part that takes infinite expected time"
