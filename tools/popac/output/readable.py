"""One result as people read it."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from popac.ir.certificate import Proof
from popac.ir.common.decimals import bracketed, proved_digits, rounded
from popac.ir.common.diagnostics import counted, listed, listed_names
from popac.ir.common.intervals import Bounds, has_infinite_lower, is_fraction
from popac.ir.equations import assumptions
from popac.ir.execution import Counterexample, probability_text, step_lines
from popac.options import Options
from popac.output.console import Line, table, trace_lines
from popac.output.wording import TRUTH, number_text, question_text, settings_of, threshold_text, wrapped_lines
from popac.results import CheckResult, Expectations, Posterior, Report

_BAR_WIDTH = 24
_TERMINATION: dict[tuple[bool | None, str | None], tuple[str, str]] = {
    (True, "finite"): ("almost sure, in finite expected time", "bold green"),
    (True, "infinite"): ("almost sure, in infinite expected time", "bold green"),
    (True, None): ("almost sure; whether in finite expected time is undecided", "bold green"),
    (False, None): ("not almost sure", "bold red"),
}
_CHECKERS = {"z3": "checked in exact fractions and by Z3", "exact": "checked in exact fractions"}


def result_lines(result: Report, options: Options) -> Iterator[Line]:
    if isinstance(result, Posterior):
        return _posterior_lines(result, options)
    if isinstance(result, Expectations):
        return _expectation_lines(result, options)
    assert isinstance(result, CheckResult)
    return _check_lines(result, options)


def export_lines(result: Report, paths: Sequence[str], labels: Mapping[str, str]) -> Iterator[Line]:
    states, cut_off = result.stats["unfolded_states"], result.stats["cut_off_states"]
    yield [(result.file, "bold"), (f": wrote {listed(paths)}", "")]
    yield [(f"  {counted(states, 'state')}, of which {cut_off:,} cut off", "")]
    for label, text in labels.items():
        if label != text:
            yield [(f"  label {label} is {text}", "")]


def stats_lines(result: Report) -> list[Line]:
    names = {"items": "product items", "nontrivial_equations": "non-trivial equations"}
    rows = [("engine", result.engine), ("passes", ", ".join(result.passes) or "none")] if result.engine else []
    rows += [(names.get(name, name.replace("_", " ")), f"{size:,}") for name, size in result.stats.items()]
    times = {**result.stage_seconds, "total": result.seconds}
    rows += [(f"time: {stage}", f"{seconds:.3f} s") for stage, seconds in times.items()]
    strategies = [
        [(f"strategy: {name}", "dim"), (f"{seconds:.3f} s", ""), (counted(states, "state"), ""), (outcome, "")]
        for name, seconds, states, outcome in result.strategies
    ]
    return [*table([[(name, "dim"), (value, "")] for name, value in rows], "  "), *table(strategies, "  ")]


def proof_lines(name: str, proof: Proof) -> Iterator[Line]:
    """What `popac verify` says of a valid certificate."""
    system, claims = proof.certificate.system, proof.certificate.claims
    yield [(name, "bold"), (": ", ""), ("valid", "bold green"), (f", {counted(len(system.rows), 'equation')}", "")]
    rows: list[Line] = []
    if proof.query.formula:
        rows.append([("formula", ""), (proof.query.formula, "")])
    if proof.query.given:
        rows.append([("given", ""), (proof.query.given, "")])
    for answer, claim in claims.items():
        if answer in proof.certificate.infinite:
            rows.append([(answer, ""), ("infinite", "")])
        else:
            rows.append([(answer, ""), (f"in {bracketed(claim, _width_to_show(claim))}", "")])
    rows += [[("trusted", "dim"), (step, "dim")] for step in (*proof.trusted, *assumptions(system))]
    yield from table(rows, "  ")


def _width_to_show(claim: Bounds) -> Fraction:
    """The width to which a claim is printed: the default eps, or less if the claim is far narrower."""
    usual = Fraction(1, 10**9)
    if claim.upper is None or claim.upper <= claim.lower:
        return usual
    return min(usual, 1000 * (claim.upper - claim.lower))


def _heading(result: Report, subject: str) -> Line:
    settings = "".join(f" {setting}" for setting in settings_of(result.constants))
    return [(result.file, "bold"), (f"{settings}: {subject}", "")]


def _check_lines(result: CheckResult, options: Options) -> Iterator[Line]:
    yield _heading(result, question_text(result))
    values = result.values
    if not values and result.lower is not None:
        values = {"probability": Bounds(result.lower, result.upper)}
    rows = [row for name, bounds in values.items() for row in _number_rows(name, bounds, result.eps, options)]
    if result.query == "termination":
        rows.append([("termination", ""), _TERMINATION.get((result.almost_surely, result.expected_time), TRUTH[None])])
    elif result.formula or result.undecided or result.almost_surely is not None:
        rows.append([("almost surely", ""), TRUTH[result.almost_surely]])
    if options.has_threshold:
        rows.append([(threshold_text(options), ""), TRUTH[result.threshold_holds]])
    yield from table([*rows, *_proof_rows(result)], "  ")
    if result.counterexample:
        yield from counterexample_lines(result.counterexample)


def _posterior_lines(posterior: Posterior, options: Options) -> Iterator[Line]:
    eps = posterior.eps
    block = "█" if (sys.stdout.encoding or "").lower().startswith("utf") else "#"
    rows: list[Line] = []
    for values, probability, given_return in posterior.outcomes:
        cells = [*map(str, values), number_text(probability, eps, options), number_text(given_return, eps, options)]
        bar = block * round(given_return.lower * _BAR_WIDTH)
        rows.append([*((cell, "") for cell in cells), (bar, "cyan")])
    if rest := posterior.rest:
        cells = ["other"] * len(posterior.expressions)
        cells += [proved_digits(rest.probability, eps), proved_digits(rest.posterior, eps)]
        rows.append([(cell, "dim") for cell in cells])
    if rows:
        titles = [*posterior.expressions, "probability", "given a return"]
        yield from table([[(title, "bold") for title in titles], *rows])
    elif posterior.rejected.upper:
        yield [("the entry function never returns: the evidence is impossible", "bold")]
    else:
        yield [("the entry function never returns", "bold")]
    yield []
    yield from posterior_summary_lines(posterior, options)


def posterior_summary_lines(posterior: Posterior, options: Options) -> Iterator[Line]:
    """All that follows the table of the values."""
    eps = posterior.eps
    means = {f"mean of {text}": mean for text, mean in zip(posterior.expressions, posterior.means, strict=True) if mean}
    mean_rows: list[Line] = [[(name, ""), (number_text(mean, eps, options), "")] for name, mean in means.items()]
    yield from table([*mean_rows, *_ending_rows(posterior, options), *_proof_rows(posterior)])


def _expectation_lines(result: Expectations, options: Options) -> Iterator[Line]:
    always_returns = result.returned.lower == 1
    for index, (subject, mean, variance, total) in enumerate(result.expectations):
        if total:
            subject = f"positions where {subject}"
        yield _heading(result, subject if always_returns else f"{subject}, given a return")
        numbers = {"mean": mean, "variance": variance}
        if not always_returns:
            numbers["mean over all runs"] = total
        rows: list[Line] = []
        for name, bounds in numbers.items():
            if bounds:
                rows += _number_rows(name, bounds, result.eps, options)
        if options.has_threshold and index == 0:
            rows.append([(threshold_text(options), ""), TRUTH[result.threshold_holds]])
        if index == len(result.expectations) - 1:
            if not always_returns:
                rows += _ending_rows(result, options)
            rows += _proof_rows(result)
        yield from table(rows, "  ")


def _number_rows(name: str, bounds: Bounds, eps: Fraction, options: Options) -> Iterator[Line]:
    if options.exact and is_fraction(bounds) and bounds.lower.denominator > 1:
        yield [(name, ""), (rounded(bounds, eps), "bold")]
        yield [("  exactly", ""), (f"{bounds.lower}", "bold")]
        return
    yield [(name, ""), (proved_digits(bounds, eps), "bold")]
    if bounds.lower != bounds.upper and bounds.upper is not None and not has_infinite_lower(bounds):
        yield [("  proved in", "dim"), (bracketed(bounds, eps), "dim")]


def _ending_rows(result: Posterior | Expectations, options: Options) -> list[Line]:
    endings = {"returned": result.returned, "rejected": result.rejected, "diverged": result.diverged}
    return [[(name, ""), (number_text(bounds, result.eps, options), "")] for name, bounds in endings.items()]


def _proof_rows(result: Report) -> list[Line]:
    """What an answer rests on."""
    rows: list[Line] = []
    if result.wrapped:
        warning = f"{wrapped_lines(result)}; the answer is for the values after the wrap"
        rows.append([("wraps", "bold yellow"), (warning, "bold yellow")])
    if result.cut_off:
        remark = f"after {counted(result.cut_off, 'state')}; the bounds allow for the rest"
        rows.append([("cut off", "dim"), (remark, "dim")])
    first_step, *further_steps = _proof_steps(result)
    rows.append([("proof", "dim"), (first_step, "dim")])
    rows += [[("", "dim"), (step, "dim")] for step in further_steps]
    rows += [[("trusted", "dim"), (assumption, "dim")] for assumption in result.trusted]
    return rows


def _proof_steps(result: Report) -> list[str]:
    by_graph = result.decided_by_graph if isinstance(result, CheckResult) else ()
    if not result.precision:
        if by_graph:
            return ["by the graph alone"]
        return ["by a ranking function" if result.cut_off and result.trusted else "none"]
    arithmetic = "float64" if result.precision == 53 else f"{result.precision}-bit"
    bounds = f"{arithmetic} bounds, {_CHECKERS[result.validation or '']}"
    if isinstance(result, CheckResult) and not result.values and (result.lower is None or "probability" in by_graph):
        return ["the answer: by a search of the graph", f"which recursions end: {bounds}"]
    if by_graph:
        return [bounds, f"{listed(by_graph).replace('_', ' ')}: by a search of the graph"]
    return [bounds]


def counterexample_lines(counterexample: Counterexample) -> Iterator[Line]:
    yield []
    yield [(f"counterexample, of probability {probability_text(counterexample.probability)}:", "bold")]
    yield from trace_lines(step_lines(counterexample.steps, counterexample.fails_at))
    if counterexample.ends:
        yield [("the run ends here", "bold")]
        return
    functions = listed_names(counterexample.stays_in)
    yield [(f"from here the run can stay in {functions} for ever, without leaving the calls that are open", "bold")]
    if counterexample.certain:
        yield [("almost every such run is a violation", "bold")]
    else:
        yield [("such a run can be a violation", "bold")]
