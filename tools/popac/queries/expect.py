"""Means and variances: of expressions when the entry function returns, and of numbers of positions."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from math import inf
from typing import NamedTuple

from popac.compiler.execute.closures import evaluator
from popac.compiler.flow.counters import Counters, Linear, find_counters, linear_form, without_counters
from popac.compiler.flow.ranges import Range, combined, range_of
from popac.compiler.flow.signs import never_negative
from popac.compiler.front.atoms import observed_expression
from popac.compiler.front.formulas import ParsedFormula, parse_formula
from popac.compiler.logic.residual import verdict_here
from popac.compiler.summary.moments import Quantity, moment_system
from popac.compiler.summary.termination import posterior_system
from popac.driver.attempts import best_attempt
from popac.driver.inputs import Input, ProgramInput, read_input
from popac.driver.job import Job
from popac.driver.models import cfg_of
from popac.driver.pipeline import Pipeline
from popac.driver.question import Question
from popac.driver.runtime import running
from popac.driver.solving import Goal, all_within, inexact_warning, narrow, too_wide_reason
from popac.driver.thresholds import telling_width, thresholds_hold
from popac.ir import ast
from popac.ir.certificate import Certificate, prefixed
from popac.ir.common import intervals
from popac.ir.common.diagnostics import Diagnostic, input_error
from popac.ir.common.intervals import Bounds, as_probability
from popac.ir.common.source import from_text
from popac.ir.equations import Facts
from popac.ir.formula import FUTURE, Query
from popac.queries.infer import returns_by_value, why_no_return
from popac.results import Expectation, Expectations
from popac.solver.refine import Solution


class _Study(NamedTuple):
    """What is asked of one model. The keys are the indices in the result."""

    question: Question
    forms: dict[int, Linear]
    counts: dict[int, ParsedFormula]
    counters: Counters | None = None


class _Findings(NamedTuple):
    expectations: dict[int, Expectation]
    solutions: list[Solution]
    ending: Solution  # of the probabilities of returning, of being rejected and of diverging
    trusted: list[str]
    is_settled: bool  # against the threshold
    reason: Diagnostic | None


def expect(job: Job, outputs: dict[str, str]) -> Expectations:
    task, options = job.task, job.options
    if not task.expressions and not task.counts:
        raise input_error("name an expression, or a condition with --count", hint="`--count T` is the running time")
    with running(job.monitor):
        kinds = ("program",) if task.expressions else ("program", "popa")
        given = read_input(job, "variables" if task.expressions else "positions to count", *kinds)
        attempts = []
        for number, study in enumerate(_studies(given, job)):
            answer_of = partial(_findings, study, f"{number + 1}." * bool(number), outputs)
            attempts.append(best_attempt(Pipeline(given, study.question, job), answer_of, _is_final, _first_mean))
        found, facts = [own.answer for own in attempts], attempts[-1].pipeline.facts
        ending = min((own.ending for own in found), key=lambda own: not all_within(own.certificate.claims, options.eps))
        solutions = [*(solution for own in found for solution in own.solutions), ending]
        trusted = tuple(dict.fromkeys(step for own in found for step in own.trusted))
        if options.certificate:
            from popac.queries.certify import certificate_text

            outputs["cert"] = certificate_text(job, Query(), solutions, trusted)
    expectations = tuple(own for _, own in sorted(pair for own in found for pair in own.expectations.items()))
    first, claims = expectations[0].mean, ending.certificate.claims
    holds = thresholds_hold(first, None, options) if first and options.has_threshold else None
    reasons = [reason for own in attempts if (reason := own.limit or own.answer.reason)]
    if options.has_threshold and holds is None and not reasons:
        reasons.append(Diagnostic("the mean cannot be told apart from the threshold", None, "they may be equal"))
    reasons = [] if holds is not None else reasons[:1]
    job.warnings += inexact_warning(
        [bounds for own in expectations for bounds in own[1:] if isinstance(bounds, Bounds)], facts, options
    )
    return Expectations(
        status="inconclusive" if reasons else "ok",
        errors=tuple(reasons),
        undecided=facts.undecided,
        cut_off=max(own.pipeline.facts.cut_off for own in attempts) or None,
        expectations=expectations,
        threshold_holds=holds,
        returned=as_probability(claims["returned"]),
        rejected=as_probability(claims["rejected"]),
        diverged=as_probability(claims["diverged"]),
        **job.report(solutions, trusted=trusted, eps=telling_width(first, options)),
    )


def _studies(given: Input, job: Job) -> Iterator[_Study]:
    """A counter that one expression needs in the state must not burden the others, so it gets its own model."""
    conditions = {at: _condition(text) for at, text in enumerate(job.task.counts, len(job.task.expressions))}
    question = Question(Query("termination"))
    if not isinstance(given, ProgramInput):
        yield _Study(question._replace(conditions=tuple(conditions.values())), {}, conditions)
        return
    program = given.document.program
    counters = find_counters(cfg_of(program, job)) if job.options.optimize else Counters(frozenset(), {}, {})
    forms: dict[frozenset[ast.Variable], dict[int, Linear]] = defaultdict(dict)  # by the counters that leave the state
    for at, text in enumerate(job.task.expressions):
        expression = observed_expression(text, program)
        read = dict.fromkeys(load.variable for load in ast.loads_in(expression))
        job.warnings += [found[0] for own in read if len(found := counters.obstacles.get(own, [])) == 1]
        leaving = (
            counters.variables if linear_form(expression, counters.variables) else counters.variables.difference(read)
        )
        forms[leaving][at] = linear_form(expression, leaving) or Linear({}, [])
    named = {part.text for own in conditions.values() for part in own.term.walk()}
    unseen = frozenset(own for own in counters.variables if own.name not in named)
    for leaving in dict.fromkeys([*forms, *[unseen] * bool(conditions)]):
        counts = conditions if leaving == unseen else {}
        increments = {index: own for index, own in counters.increments.items() if own.counter in leaving}
        asked = {counter for form in forms[leaving].values() for counter in form.counters}
        own = question._replace(
            conditions=tuple(counts.values()),
            counting=partial(without_counters, increments=increments, asked=asked),
            observed=tuple([term for form in forms[leaving].values() for _, term in form.rest]),
        )
        yield _Study(own, forms[leaving], counts, counters._replace(increments=increments))


def _condition(text: str) -> ParsedFormula:
    parsed = parse_formula(from_text("--count", text))
    for term in parsed.term.walk():
        if term.kind in FUTURE:
            raise input_error(f"a condition to count cannot look ahead, as `{term.kind}` does", term.place)
    return parsed


def _is_final(found: _Findings) -> bool:
    return found.is_settled or not found.reason


def _first_mean(found: _Findings) -> Bounds | None:
    return next(iter(found.expectations.values())).mean


def _findings(study: _Study, prefix: str, outputs: dict[str, str], pipeline: Pipeline) -> _Findings:
    """`prefix` tells this model's files and claims from those of the others."""
    job, options, texts = (
        pipeline.job,
        pipeline.job.options,
        (*pipeline.job.task.expressions, *pipeline.job.task.counts),
    )
    if options.dump:
        from popac.queries.compile import dump_stages

        dump_stages(pipeline, outputs, prefix, last="graph")
    (popa, graph, _), decision = pipeline.model, pipeline.decision
    with job.monitor.stage("equations"):
        quantities = [*_variables(pipeline, study), *_counts(pipeline, study.counts)]
        system, endless = moment_system(popa, graph, decision.chain, quantities, job.monitor)
    if options.dump:
        from popac.ir.text.equations import write_equations
        from popac.ir.text.lines import text_of

        outputs[f"{prefix}eqs"] = text_of(write_equations(system, Facts(Query(), trusted=decision.trusted)))

    is_cut_off = bool(decision.chain.incomplete)
    ranges = {at: _range(pipeline, study, at) if is_cut_off else Range(0, 0) for at in (*study.forms, *study.counts)}

    def expectations(certificate: Certificate) -> dict[int, Expectation]:
        claims = certificate.claims | dict.fromkeys((*endless, *certificate.infinite), intervals.INFINITE)
        return {at: _expectation(texts[at], f"{at}", claims, ranges[at]) for at in (*study.forms, *study.counts)}

    def is_narrow(certificate: Certificate) -> bool:
        found = expectations(certificate).values()
        return all(
            intervals.is_narrow(bounds, options.eps)
            for own in found
            for bounds in own[1:]
            if isinstance(bounds, Bounds)
        )

    def is_settled(certificate: Certificate) -> bool:
        first = expectations(certificate).get(0)
        return not (first and first.mean) or thresholds_hold(first.mean, None, options) is not None

    with job.monitor.stage("solve"):
        solution = narrow(system, options, job.monitor, Goal(is_narrow, is_settled, True, is_cut_off))
        goal = Goal(lambda own: all_within(own.claims, options.eps), is_cut_off=is_cut_off)
        ending = narrow(posterior_system(popa, graph, decision.chain, {}, job.monitor), options, job.monitor, goal)
    found = expectations(solution.certificate)
    is_answered = (
        is_narrow(solution.certificate) and goal.narrow(ending.certificate) and all(own.mean for own in found.values())
    )
    is_decided = options.has_threshold and 0 in found and is_settled(solution.certificate)
    is_open = is_cut_off and options.has_threshold and not is_decided and 0 in found
    reason = _why_open(pipeline, found.values(), solution) if is_open or not is_answered else None
    subjects = [texts[int(name.partition(".")[2])] for name in endless]
    recurring = [
        f"a search of the graph shows that `{own}` grows in a part that takes infinite expected time"
        for own in subjects
    ]
    behind = [own._replace(certificate=prefixed(own.certificate, prefix)) for own in decision.solutions]
    return _Findings(found, [*behind, solution], ending, [*decision.trusted, *recurring], is_decided, reason)


def _why_open(pipeline: Pipeline, found: Iterable[Expectation], solution: Solution) -> Diagnostic:
    for own in () if pipeline.facts.cut_off else found:
        if own.mean is None:
            return (*why_no_return(pipeline), Diagnostic("the entry function never returns, so there is no mean"))[0]
        for name in ("mean", "variance", "total"):
            if (
                (bounds := getattr(own, name))
                and (bounds.upper is None or isinstance(bounds.lower, float))
                and not intervals.is_infinite(bounds)
            ):
                hint = "it may be infinite, or have infinite gains and losses, but neither could be proved"
                return Diagnostic(f"the {name} of `{own.of}` has no finite bound", None, hint)
    return too_wide_reason(pipeline.facts, solution)


def _expectation(text: str, name: str, claims: dict[str, Bounds], values: Range) -> Expectation:
    """`values` is the range on the runs that are cut off, if any."""
    total, missing = claims.get(f"total.{name}"), claims.get("missing")
    if f"mean.{name}" not in claims:
        return Expectation(text, None, None, total)
    mean, square = (
        intervals.difference(claims[f"{moment}.{name}"], claims.get(f"{moment}.{name}.minus", intervals.ZERO))
        for moment in ("mean", "square")
    )
    if missing:
        mean = intervals.with_missing(mean, missing, values)
        square = intervals.with_missing(square, missing, (0, combined("*", [values, values])[1]))
        total = total if not total or intervals.is_infinite(total) else Bounds(total.lower, None)
    return Expectation(text, mean, intervals.variance(mean, square), total)


def _range(pipeline: Pipeline, study: _Study, at: int) -> Range:
    """What the program's text shows of the values that a quantity can take."""
    if at in study.counts or study.counters is None:
        return Range(0, inf)
    form, is_positive, initial = study.forms[at], never_negative(pipeline.cfg), pipeline.cfg.program.initial
    parts: list[tuple[int, Range]] = []
    for counter, factor in form.counters.items():
        amounts = [own.amount for own in study.counters.increments.values() if own.counter == counter]
        parts.append(
            (factor, Range(counter.type.wrap(initial.get(counter, 0)) if all(map(is_positive, amounts)) else -inf, inf))
        )
    for factor, term in form.rest:
        low, high = range_of(term)
        parts.append((factor, Range(max(low, 0) if is_positive(term) else low, high)))
    whole = Range(0, 0)
    for factor, values in parts:
        whole = combined("+", [whole, combined("*", [Range(factor, factor), values])])
    return whole


def _variables(pipeline: Pipeline, study: _Study) -> Iterator[Quantity]:
    provenance = pipeline.model.provenance
    if not study.forms or provenance is None or study.counters is None:
        return
    finals = {support[:3]: values for values, ways in returns_by_value(pipeline).items() for support in ways}
    initial, low = pipeline.cfg.program.initial, provenance.machine.interpreter.keys.slot_mask
    amounts = {index: evaluator(own.amount, pipeline.job.wraps) for index, own in study.counters.increments.items()}
    first = 0
    for at, form in study.forms.items():
        factors = {index: form.counters.get(own.counter, 0) for index, own in study.counters.increments.items()}
        costs = {
            state: factor * amounts[key & low](provenance.frame(state))
            for state, key in enumerate(provenance.keys)
            if (factor := factors.get(key & low)) and state in pipeline.model.popa.push
        }
        start = sum(factor * counter.type.wrap(initial.get(counter, 0)) for counter, factor in form.counters.items())
        values = {
            way: start + sum(factor * value for (factor, _), value in zip(form.rest, own[first:], strict=False))
            for way, own in finals.items()
        }
        first += len(form.rest)
        yield Quantity(f"{at}", costs, values, is_count=False)


def _counts(pipeline: Pipeline, counts: dict[int, ParsedFormula]) -> Iterator[Quantity]:
    popa = pipeline.model.popa
    letters = {state: (label, popa.holds[state]) for state, label in enumerate(popa.label) if state not in popa.cut_off}
    for at, condition in counts.items():
        true = {
            (label, mask)
            for label, mask in set(letters.values())
            if verdict_here(condition.future, {popa.matrix.labels[label], *popa.named(mask)}.__contains__)
        }
        yield Quantity(f"{at}", {state: 1 for state, letter in letters.items() if letter in true}, {}, is_count=True)
