"""The top of a page: the question, the answer with what it rests on, the warnings, a chart and a counterexample."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import islice

from popac.ir.common.diagnostics import Diagnostic
from popac.options import Options
from popac.output.console import Line
from popac.output.readable import counterexample_lines, posterior_summary_lines, result_lines
from popac.output.wording import number_text
from popac.report.listings import SourceLine, line_of
from popac.report.markup import escaped, tag, within
from popac.results import CheckResult, Posterior, Report

_MOST_BYTES = 100_000  # of each part
_MOST_BARS = 60
_MOST_DIAGNOSTICS = 20


def summary(result: Report, options: Options, line_numbers: Mapping[SourceLine, int]) -> str:
    parts = []
    if isinstance(result, Posterior):
        parts.append(_chart(result, options))
    if result.validation:
        parts.append(_text(_answer_lines(result, options), "answer"))
    severity = "error" if result.status == "error" else "inconclusive"
    complaints = [(severity, error) for error in result.errors]
    complaints += [("warning", warning) for warning in result.warnings]
    complaints += [("note", note) for note in result.unproved]
    parts += within((_complaint(*each, line_numbers) for each in complaints[:_MOST_DIAGNOSTICS]), _MOST_BYTES)
    if len(complaints) > _MOST_DIAGNOSTICS:
        parts.append(tag("p", f"… and {len(complaints) - _MOST_DIAGNOSTICS:,} more"))
    if isinstance(result, CheckResult) and result.counterexample:
        _, ((title, _),), *steps = counterexample_lines(result.counterexample)
        parts.append(tag("details", [tag("summary", escaped(title.capitalize())), _text(steps, "trace")], open=""))
    return "".join(parts)


def _answer_lines(result: Report, options: Options) -> Iterator[Line]:
    """What the terminal shows, without what the page has elsewhere."""
    if isinstance(result, CheckResult):
        return islice(result_lines(replace(result, counterexample=None), options), 1, None)
    if isinstance(result, Posterior) and result.outcomes:
        return posterior_summary_lines(result, options)
    return result_lines(result, options)


def _text(lines: Iterable[Line], kind: str) -> str:
    rows = ["".join(tag("span", escaped(text), kind=style or None) for text, style in line) + "\n" for line in lines]
    shown = within(rows, _MOST_BYTES)
    if len(shown) < len(rows):
        shown.append(f"… and {len(rows) - len(shown):,} more lines")
    return tag("pre", shown, kind=kind, tabindex=0)


def _complaint(severity: str, diagnostic: Diagnostic, line_numbers: Mapping[SourceLine, int]) -> str:
    parts = [tag("b", severity), " ", escaped(diagnostic.message)]
    if (line := line_of(diagnostic.place)) and line in line_numbers:
        parts += [" ", tag("a", f"line {line[1]}", href=f"#L{line_numbers[line]}")]
    elif line:
        parts.append(f" ({escaped(line[0])}:{line[1]})")
    if diagnostic.hint:
        parts.append(tag("p", escaped(diagnostic.hint)))
    if diagnostic.notes:
        parts.append(tag("pre", escaped("\n".join(diagnostic.notes), 8000), tabindex=0))
    return tag("div", parts, kind=f"complaint {severity}")


def _chart(posterior: Posterior, options: Options) -> str:
    """A table with a bar in each row. Of too many values, the likeliest are shown."""
    if not posterior.outcomes:
        return ""
    likeliest = sorted(posterior.outcomes, key=lambda outcome: -outcome.posterior.lower)[:_MOST_BARS]
    longest = likeliest[0].posterior.lower or 1
    titles = [*posterior.expressions, "probability", "given a return", ""]
    rows = [tag("tr", [tag("th", escaped(title, 100)) for title in titles])]
    outcomes = [(tuple(map(str, outcome.values)), outcome) for outcome in sorted(likeliest)]
    if posterior.rest:
        outcomes.append((("other",) * len(posterior.expressions), posterior.rest))
    for values, (_, probability, given_return) in outcomes:
        texts = [*values, *(number_text(bounds, posterior.eps, options) for bounds in (probability, given_return))]
        bar = tag("div", kind="bar", style=f"width:{float(100 * given_return.lower / longest):.1f}%")
        rows.append(tag("tr", [*(tag("td", escaped(text, 100)) for text in texts), tag("td", bar)]))
    remark = ""
    if len(likeliest) < len(posterior.outcomes):
        remark = tag(
            "p", f"These are the {len(likeliest)} likeliest of {len(posterior.outcomes):,} values.", kind="notice"
        )
    return tag("div", [tag("table", within(rows, _MOST_BYTES)), remark], kind="chart", tabindex=0)
