"""Results as people read them."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from popac.ir.certificate import Proof
from popac.ir.common.decimals import exactly, outwards, proved_digits, rounded, scientific
from popac.ir.common.diagnostics import PopacError, counted, limit_error, listed, listed_names, shortened
from popac.ir.common.intervals import Bounds
from popac.ir.common.settings import value_text
from popac.ir.equations import assumptions
from popac.ir.execution import Counterexample, step_lines
from popac.options import Options
from popac.output.console import Line, table
from popac.output.tables import Row, aligned, cell_text
from popac.results import CheckResult, Expectations, Posterior, Report

_BAR_WIDTH = 24
_TRUTH = {True: ("yes", "bold green"), False: ("no", "bold red"), None: ("undecided", "bold yellow")}
_TERMINATION: dict[tuple[bool | None, str | None], tuple[str, str]] = {
    (True, "finite"): ("almost sure, in finite expected time", "bold green"),
    (True, "infinite"): ("almost sure, in infinite expected time", "bold green"),
    (True, None): ("almost sure; whether in finite expected time is undecided", "bold green"),
    (False, None): ("not almost sure", "bold red"),
}
_CHECKERS = {"z3": "checked in exact fractions and by Z3", "exact": "checked in exact fractions"}


def internal_error(error: BaseException) -> PopacError:
    return limit_error(f"internal error: {error!r}", hint="this is a bug in popac; please report it with the input")


def result_lines(result: Report, options: Options) -> Iterator[Line]:
    if isinstance(result, Posterior):
        return _posterior_lines(result, options)
    if isinstance(result, Expectations):
        return _expectation_lines(result, options)
    assert isinstance(result, CheckResult)
    return _check_lines(result, options)


def settings_of(result: Report) -> list[str]:
    return [f"{name}={value_text(value)}" for name, value in result.constants.items()]


def _check_lines(result: CheckResult, options: Options) -> Iterator[Line]:
    yield [(result.file, "bold"), (" ".join(["", *settings_of(result)]) + f": {_question(result)}", "")]
    rows: list[Line] = []
    values = result.values or ({"probability": Bounds(result.lower, result.upper)} if result.lower is not None else {})
    for name, bounds in values.items():
        rows += _number_rows(name, bounds, result.eps, options)
    if result.query == "termination":
        rows.append([("termination", ""), _TERMINATION.get((result.almost_surely, result.expected_time), _TRUTH[None])])
    elif result.formula or result.undecided or result.almost_surely is not None:
        rows.append([("almost surely", ""), _TRUTH[result.almost_surely]])
    if options.has_threshold:
        rows.append([(_threshold(options), ""), _TRUTH[result.threshold_holds]])
    yield from table([*rows, *_proof_rows(result)], "  ")
    if result.counterexample:
        yield from _counterexample_lines(result.counterexample)


def export_lines(result: Report, paths: Sequence[str], labels: Mapping[str, str]) -> Iterator[Line]:
    states, cut_off = result.stats["unfolded_states"], result.stats["cut_off_states"]
    yield [(result.file, "bold"), (f": wrote {listed(paths)}", "")]
    yield [(f"  {counted(states, 'state')}, of which {cut_off:,} cut off", "")]
    yield from ([(f"  label {label} is {text}", "")] for label, text in labels.items() if label != text)


def sweep_lines(results: Sequence[Report], options: Options) -> list[Line]:
    checks = [
        result for result in results if isinstance(result, CheckResult) and result.query not in ("infer", "expect")
    ]
    if not checks:
        return _rows_of_sweep(results)
    rows: list[Line] = [[(title, "bold") for title in ("file", "query", *checks[0].constants, "answer", "time")]]
    for result in checks:
        asked = [result.file, shortened(_question(result), 60), *map(value_text, result.constants.values())]
        answer, style = _verdict(result, options)
        if result.wrapped:
            answer += f" (wraps {_wrapped_lines(result)})"
        rows.append([*((own, "") for own in asked), (answer, style), (f"{result.seconds:.2f} s", "dim")])
    return table(rows)


def _rows_of_sweep(results: Sequence[Report]) -> list[Line]:
    rows: list[Row] = []
    for result in results:
        status: Row = [("status", result.status)] if result.status != "ok" else []
        if result.wrapped:
            status.append(("wraps", _wrapped_lines(result)))
        own = [] if isinstance(result, CheckResult) else result._rows()
        rows += [[*result.constants.items(), *row, *status] for row in own or [[]]]
    titles, cells = aligned(rows)
    header = [("given a return" if title == "posterior" else title, "bold") for title in titles]
    return table([header, *([(cell_text(cell, results[0].eps), "") for cell in row] for row in cells)])


def stats_lines(result: Report) -> list[Line]:
    names = {"items": "product items", "nontrivial_equations": "non-trivial equations"}
    rows = [(names.get(name, name.replace("_", " ")), f"{size:,}") for name, size in result.stats.items()]
    times = {**result.stage_seconds, "total": result.seconds}
    rows += [(f"time: {stage}", f"{seconds:.3f} s") for stage, seconds in times.items()]
    return table([[(name, "dim"), (value, "")] for name, value in rows], "  ")


def _number_rows(name: str, bounds: Bounds, eps: Fraction, options: Options) -> Iterator[Line]:
    indent, is_finite = " " * (2 + len(name) - len(name.lstrip())), not isinstance(bounds.lower, float)
    if options.exact and is_finite and bounds.lower == bounds.upper and bounds.lower.denominator > 1:
        yield [(name, ""), (rounded(bounds, eps), "bold")]
        yield [(f"{indent}exactly", ""), (f"{bounds.lower}", "bold")]
        return
    yield [(name, ""), (proved_digits(bounds, eps), "bold")]
    if bounds.lower != bounds.upper and bounds.upper is not None and is_finite:
        yield [(f"{indent}proved in", "dim"), (f"[{', '.join(outwards(bounds, eps))}]", "dim")]


def _number(bounds: Bounds, eps: Fraction, options: Options) -> str:
    is_exact = options.exact and bounds.lower == bounds.upper and not isinstance(bounds.lower, float)
    return f"{bounds.lower}" if is_exact else proved_digits(bounds, eps)


def _posterior_lines(posterior: Posterior, options: Options) -> Iterator[Line]:
    eps = posterior.eps
    block = "█" if (sys.stdout.encoding or "").lower().startswith("utf") else "#"
    rows: list[Line] = [[(title, "bold") for title in (*posterior.expressions, "probability", "given a return")]]
    for values, probability, given in posterior.outcomes:
        cells = [*map(str, values), _number(probability, eps, options), _number(given, eps, options)]
        rows.append([*((cell, "") for cell in cells), (block * round(given.lower * _BAR_WIDTH), "cyan")])
    if rest := posterior.rest:
        cells = [
            *["other"] * len(posterior.expressions),
            *(proved_digits(own, eps) for own in (rest.probability, rest.posterior)),
        ]
        rows.append([(cell, "dim") for cell in cells])
    why = ": the evidence is impossible" if posterior.rejected.upper else ""
    yield from table(rows) if len(rows) > 1 else [[(f"the entry function never returns{why}", "bold")]]
    yield []
    totals = {f"mean of {text}": own for text, own in zip(posterior.expressions, posterior.means, strict=True) if own}
    totals |= {"returned": posterior.returned, "rejected": posterior.rejected, "diverged": posterior.diverged}
    rows = [[(name, ""), (_number(bounds, eps, options), "")] for name, bounds in totals.items()]
    yield from table([*rows, *_proof_rows(posterior)])


def _expectation_lines(result: Expectations, options: Options) -> Iterator[Line]:
    is_sure = result.returned.lower == 1
    for at, (of, mean, variance, total) in enumerate(result.expectations):
        subject = f"positions where {of}" if total else of
        yield [
            (result.file, "bold"),
            (" ".join(["", *settings_of(result)]) + f": {subject}{'' if is_sure else ', given a return'}", ""),
        ]
        numbers = {"mean": mean, "variance": variance, "mean over all runs": None if is_sure else total}
        rows = [row for name, own in numbers.items() if own for row in _number_rows(name, own, result.eps, options)]
        if options.has_threshold and not at:
            rows.append([(_threshold(options), ""), _TRUTH[result.threshold_holds]])
        if at == len(result.expectations) - 1:
            endings = (
                {}
                if is_sure
                else {"returned": result.returned, "rejected": result.rejected, "diverged": result.diverged}
            )
            rows += [[(name, ""), (_number(bounds, result.eps, options), "")] for name, bounds in endings.items()]
            rows += _proof_rows(result)
        yield from table(rows, "  ") if rows else ()


def proof_lines(name: str, proof: Proof) -> Iterator[Line]:
    system, claims = proof.certificate.system, proof.certificate.claims
    yield [(name, "bold"), (": ", ""), ("valid", "bold green"), (f", {counted(len(system.rows), 'equation')}", "")]
    rows: list[Line] = [[("formula", ""), (proof.query.formula, "")]] if proof.query.formula else []
    rows += [[("given", ""), (proof.query.given, "")]] if proof.query.given else []
    for answer, claim in claims.items():
        if answer in proof.certificate.infinite:
            rows.append([(answer, ""), ("infinite", "")])
            continue
        width = min((claim.upper or 0) - claim.lower, Fraction(1, 10**12))
        rows.append(
            [
                (answer, ""),
                (f"in [{', '.join(outwards(claim, 1000 * width if width > 0 else Fraction(1, 10**9)))}]", ""),
            ]
        )
    rows += [[("trusted", "dim"), (step, "dim")] for step in (*proof.trusted, *assumptions(system))]
    yield from table(rows, "  ") if rows else ()


def _question(result: CheckResult) -> str:
    if result.given:
        return f"{result.formula}, given {result.given}"
    return result.formula or (
        "least solution" if result.values and result.query != "termination" else result.query or ""
    )


def _threshold(options: Options) -> str:
    limits = {"at least": options.at_least, "at most": options.at_most}
    return " and ".join(f"{words} {exactly(own)}" for words, own in limits.items() if own is not None)


def _proof_rows(result: Report) -> list[Line]:
    arithmetic = "float64" if result.precision == 53 else f"{result.precision}-bit"
    bounds = f"{arithmetic} bounds, {_CHECKERS[result.validation or '']}" if result.precision else ""
    by_graph = result.decided_by_graph if isinstance(result, CheckResult) else ()
    if not bounds:
        steps = ["by the graph alone" if by_graph else "none"]
    elif isinstance(result, CheckResult) and not result.values and (result.lower is None or "probability" in by_graph):
        steps = ["the answer: by a search of the graph", f"which recursions end: {bounds}"]
    else:
        steps = [bounds, *[f"{listed(by_graph).replace('_', ' ')}: by a search of the graph"] * bool(by_graph)]
    rows: list[Line] = [[("" if at else "proof", "dim"), (step, "dim")] for at, step in enumerate(steps)]
    if result.cut_off:
        rows.insert(
            0, [("cut off", "dim"), (f"after {counted(result.cut_off, 'state')}; the bounds allow for the rest", "dim")]
        )
    if result.wrapped:
        warning = f"{_wrapped_lines(result)}; the answer is for the values after the wrap"
        rows.insert(0, [("wraps", "bold yellow"), (warning, "bold yellow")])
    return rows + [[("trusted", "dim"), (assumption, "dim")] for assumption in result.trusted]


def _wrapped_lines(result: Report) -> str:
    lines = list(dict.fromkeys(f"{place.line}" for place in result.wrapped))
    return f"on {'line' if len(lines) == 1 else 'lines'} {listed(lines, most=4)}"


def _verdict(result: CheckResult, options: Options) -> tuple[str, str]:
    if result.status != "ok":
        return result.status, "bold red" if result.status == "error" else "bold yellow"
    if result.query == "unfold&export":
        return "exported", ""
    if result.lower is None:
        return ("holds" if result.almost_surely else "can fail"), _TRUTH[result.almost_surely][1]
    value = _number(Bounds(result.lower, result.upper), result.eps, options)
    if result.threshold_holds is None:
        return value, ""
    return f"{value}, {'not ' * (not result.threshold_holds)}{_threshold(options)}", _TRUTH[result.threshold_holds][1]


def _counterexample_lines(found: Counterexample) -> Iterator[Line]:
    probability = found.probability
    shown = f"{probability}" if probability.denominator < 10**12 else f"about {scientific(probability)}"
    yield []
    yield [(f"counterexample, of probability {shown}:", "bold")]
    for line in step_lines(found.steps, found.fails_at):
        yield [(line, "bold red" if line.endswith("<-- fails here") else "")]
    if found.ends:
        yield [("the run ends here", "bold")]
        return
    functions = listed_names(found.stays_in)
    yield [(f"from here the run can stay in {functions} for ever, without leaving the calls that are open", "bold")]
    yield [("almost every such run is a violation" if found.certain else "such a run can be a violation", "bold")]
