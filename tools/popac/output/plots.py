"""Pictures of a sweep or a distribution. matplotlib is an optional extra."""

import importlib.util
import io
import os
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from popac.ir.common.diagnostics import input_error, shortened
from popac.ir.common.intervals import Bounds
from popac.ir.common.settings import value_text
from popac.results import CheckResult, Expectations, Posterior, Report

_FORMATS = ("svg", "png")
_MOST_MARKERS = 60
_MOST_IN_LEGEND = 20
_MOST_LABELS = 30
_LOGARITHMIC_RANGE = 1e4

# A line's points, each with the interval that is proved there.
_Lines = dict[str, list[tuple[float, Bounds]]]


def picture_format(path: str) -> str:
    """Refuses, before any long work, a picture that cannot be drawn."""
    form = os.path.splitext(path)[1][1:].lower()
    if form not in _FORMATS:
        raise input_error(f"cannot draw {path}: its name must end in .svg or .png")
    if importlib.util.find_spec("matplotlib") is None:
        raise input_error("--plot needs matplotlib", hint="install popac with its `plot` extra")
    return form


def picture(results: Sequence[Report], swept: Sequence[str], form: str) -> bytes:
    """`swept` names the constants that vary. The first is the horizontal axis, unless the results are distributions."""
    import matplotlib
    from matplotlib.figure import Figure

    # Users' text is never mathematics, and the same results give the same file.
    style = {"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "popac", "axes.axisbelow": True}
    with matplotlib.rc_context(style), warnings.catch_warnings(action="ignore"):  # type: ignore[arg-type]
        figure = Figure(figsize=(7.5, 4.5), dpi=150, layout="constrained")
        axes = figure.subplots()
        if posteriors := [result for result in results if isinstance(result, Posterior) and result.outcomes]:
            _distributions(axes, posteriors, swept)
        elif not (swept and _sweep(axes, results, swept)):
            raise input_error("there is nothing to plot: no query gave a finite number")
        axes.set_title(shortened(", ".join(dict.fromkeys(os.path.basename(result.file) for result in results)), 70))
        axes.grid(axis="y", alpha=0.3)
        axes.spines[["top", "right"]].set_visible(False)
        if 1 < len(axes.get_legend_handles_labels()[1]) <= _MOST_IN_LEGEND:
            figure.legend(loc="outside right upper", frameon=False)
        drawn = io.BytesIO()
        figure.savefig(drawn, format=form, metadata={"Date": None} if form == "svg" else None)
    return drawn.getvalue()


def _sweep(axes: Any, results: Sequence[Report], swept: Sequence[str]) -> bool:
    points = [(result, *quantity) for result in results for quantity in _quantities(result)]
    names, files = {name for _, name, _ in points}, {result.file for result in results}
    lines: _Lines = defaultdict(list)
    for result, name, bounds in points:
        label = [result.file] * (len(files) > 1) + [name] * (len(names) > 1) + _settings(result, swept[1:])
        if isinstance(x := result.constants[swept[0]], Fraction):
            lines[shortened(", ".join(label), 40)].append((float(x), bounds))
    _draw(axes, lines)
    lows = [float(bounds.lower) for _, _, bounds in points]
    if lows and min(lows) > 0 and max(lows) > _LOGARITHMIC_RANGE * min(lows):
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("")
    is_mean = not isinstance(points[0][0], CheckResult) if points else False
    subject = f" of {shortened(min(names), 45)}" if len(names) == 1 else ""
    axes.set(xlabel=swept[0], ylabel=("mean" if is_mean else "probability") + subject)
    return bool(lines)


def _quantities(result: Report) -> Iterator[tuple[str, Bounds]]:
    if isinstance(result, CheckResult) and result.lower is not None and result.upper is not None:
        yield result.formula or "termination", Bounds(result.lower, result.upper)
    for of, mean, _, _ in result.expectations if isinstance(result, Expectations) else ():
        if mean and mean.upper is not None and -1e300 < mean.lower <= mean.upper < 1e300:
            yield of, mean


def _distributions(axes: Any, posteriors: Sequence[Posterior], swept: Sequence[str]) -> None:
    expressions = posteriors[0].expressions
    values = sorted({outcome.values for posterior in posteriors for outcome in posterior.outcomes})
    is_numeric = len(expressions) == 1 and max(abs(own[0]) for own in values) < 1 << 53
    position = {own: own[0] if is_numeric else at for at, own in enumerate(values)}
    lines: _Lines = {
        ", ".join(_settings(posterior, swept)): [(position[own.values], own.posterior) for own in posterior.outcomes]
        for posterior in posteriors
    }
    if len(lines) == 1 and position[values[-1]] - position[values[0]] < 4 * _MOST_MARKERS:
        (points,) = lines.values()
        axes.bar([x for x, _ in points], [float(bounds.lower) for _, bounds in points])
        _whole_ticks(axes)
    else:
        _draw(axes, lines)
    if not is_numeric:
        labelled = values[:: len(values) // _MOST_LABELS + 1]
        labels = [", ".join(map(str, own)) for own in labelled]
        axes.set_xticks([position[own] for own in labelled], labels, rotation=90 * (len(labelled) > 8))
    axes.set(xlabel=shortened(", ".join(expressions), 70), ylabel="probability, given a return")
    axes.set_ylim(bottom=0)


def _draw(axes: Any, lines: _Lines) -> None:
    """A line goes through the lower bounds, and a band shows any interval that is wide enough to see."""
    for label, points in lines.items():
        points.sort(key=lambda point: point[0])
        xs = [x for x, _ in points]
        lows, highs = ([float(bounds[side] or 0) for _, bounds in points] for side in (0, 1))
        (line,) = axes.plot(xs, lows, label=f" {label}", marker="o" * (len(xs) <= _MOST_MARKERS), markersize=4)
        axes.fill_between(xs, lows, highs, color=line.get_color(), alpha=0.2, linewidth=0)
    if all(x == int(x) for points in lines.values() for x, _ in points):
        _whole_ticks(axes)


def _whole_ticks(axes: Any) -> None:
    axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)


def _settings(result: Report, names: Sequence[str]) -> list[str]:
    return [f"{name} = {value_text(result.constants[name])}" for name in names]
