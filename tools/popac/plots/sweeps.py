"""From the results of a sweep to lines: one for each file, question and setting of the other constants."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from popac.ir.common.intervals import Bounds, has_infinite_lower, is_infinite
from popac.plots.labels import axis_title, distinct_labels, settings_label
from popac.plots.lines import Chart, Series
from popac.results import CheckResult, Expectations, Report


class _Plotted(NamedTuple):
    result: Report
    subject: str
    condition: str | None
    bounds: Bounds


def sweep_chart(results: Sequence[Report], swept: Sequence[str]) -> Chart:
    """The chart of a sweep. The first of the `swept` constants is the horizontal axis."""
    quantities = [quantity for result in results for quantity in _quantities(result)]
    if not quantities:
        return Chart([], "", "")
    files = distinct_labels(list(dict.fromkeys(quantity.result.file for quantity in quantities)))
    subjects = distinct_labels(list(dict.fromkeys(quantity.subject for quantity in quantities)))
    lines: dict[object, Series] = {}
    for result, subject, _, bounds in quantities:
        parts = []
        if len(files) > 1:
            parts.append(files[result.file])
        if len(subjects) > 1:
            parts.append(subjects[subject])
        if swept[1:]:
            parts.append(settings_label(result, swept[1:]))
        x, *other_settings = (result.constants[name] for name in swept)
        assert isinstance(x, Fraction)
        series = lines.setdefault((result.file, subject, *other_settings), Series(", ".join(parts), []))
        series.points.append((x, bounds))
    first = quantities[0]
    title = "probability" if isinstance(first.result, CheckResult) else "mean"
    if len(subjects) == 1:
        title += f" of {first.subject}"
    return Chart(list(lines.values()), swept[0], axis_title(title, first.condition))


def _quantities(result: Report) -> Iterator[_Plotted]:
    if isinstance(result, CheckResult) and result.lower is not None:
        subject = result.formula or "termination"
        yield _Plotted(result, subject, result.given, Bounds(result.lower, result.upper))
    if isinstance(result, Expectations):
        for subject, mean, _, total in result.expectations:
            if mean and (is_infinite(mean) or not has_infinite_lower(mean)):
                yield _Plotted(result, f"the count of {subject}" if total else subject, None, mean)
