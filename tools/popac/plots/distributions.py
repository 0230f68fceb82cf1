"""Draws the results of `infer`: bars for one expression, a heat map for two, and lines to compare several."""

from collections.abc import Sequence
from fractions import Fraction
from math import ceil, sqrt
from typing import Any

from matplotlib.figure import Figure

from popac.ir.common.diagnostics import shortened
from popac.plots.labels import settings_label
from popac.plots.lines import Chart, Series, draw_chart, plain_axes
from popac.plots.scales import LinearScale, short_number
from popac.results import Posterior

_TITLE = "probability, given a return"
_LONGEST_EXPRESSION = 60
_MOST_BARS = 240
_MOST_LABELS = 30
_MOST_HEAT_MAPS = 16
_MOST_CELLS = 4_000_000
_MOST_CELLS_WITH_NUMBERS = 144


def draw_distributions(figure: Figure, posteriors: Sequence[Posterior], swept: Sequence[str]) -> None:
    expressions = posteriors[0].expressions
    values = sorted({outcome.values for posterior in posteriors for outcome in posterior.outcomes})
    if len(expressions) == 2 and len(posteriors) <= _MOST_HEAT_MAPS:
        columns, rows = (_steps(sorted({pair[side] for pair in values})) for side in (0, 1))
        if len(columns) * len(rows) * len(posteriors) <= _MOST_CELLS:
            _heat_maps(figure, posteriors, swept, columns, rows)
            return
    is_numeric = len(expressions) == 1 and max(abs(value) for (value,) in values) < 10**15
    places = {outcome: outcome[0] if is_numeric else rank for rank, outcome in enumerate(values)}
    series = [
        Series(
            settings_label(posterior, swept),
            [(Fraction(places[outcome.values]), outcome.posterior) for outcome in posterior.outcomes],
        )
        for posterior in posteriors
    ]
    x_title = shortened(", ".join(expressions), _LONGEST_EXPRESSION)
    if len(series) == 1 and places[values[-1]] - places[values[0]] < _MOST_BARS:
        axes = _bars(figure, series[0], x_title)
    else:
        axes = draw_chart(figure, Chart(series, x_title, _TITLE), LinearScale())
    if not is_numeric:
        _name_ticks(axes.xaxis, [", ".join(map(_value_label, outcome)) for outcome in values], _MOST_LABELS)
    axes.set_ylim(bottom=0)


def _bars(figure: Figure, series: Series, x_title: str) -> Any:
    axes = plain_axes(figure)
    axes.bar([float(x) for x, _ in series.points], [float(bounds.lower) for _, bounds in series.points])
    LinearScale(is_whole=True).label(axes.xaxis, x_title)
    axes.set_ylabel(_TITLE)
    return axes


def _steps(values: list[int]) -> Sequence[int]:
    """The values along a side of a heat map.

    The gaps between the values are included, unless the side would be mostly gaps.
    """
    if values[-1] - values[0] < 4 * len(values):
        return range(values[0], values[-1] + 1)
    return values


def _heat_maps(
    figure: Figure, posteriors: Sequence[Posterior], swept: Sequence[str], columns: Sequence[int], rows: Sequence[int]
) -> None:
    """A heat map for each posterior, all on one scale of colours. An outcome that cannot happen is left blank."""
    across = len(posteriors) if len(posteriors) <= 3 else ceil(sqrt(len(posteriors)))
    down = ceil(len(posteriors) / across)
    if len(posteriors) > 1:
        figure.set_size_inches(3 * across + 1.2, 2.6 * down + 0.8)
    highest = max(float(outcome.posterior.lower) for posterior in posteriors for outcome in posterior.outcomes)
    all_axes = []
    for number, posterior in enumerate(posteriors, 1):
        axes = figure.add_subplot(down, across, number)
        cells = _cells(posterior, columns, rows)
        image = axes.imshow(cells, origin="lower", aspect="auto", interpolation="nearest", vmin=0, vmax=highest)
        if len(columns) * len(rows) * len(posteriors) <= _MOST_CELLS_WITH_NUMBERS and len(columns) * across <= 12:
            _write_numbers(axes, cells, highest)
        for axis, steps, text in zip((axes.xaxis, axes.yaxis), (columns, rows), posterior.expressions, strict=True):
            _name_ticks(axis, list(map(_value_label, steps)), 16 if across == 1 else 8)
            axis.set_label_text(shortened(text, _LONGEST_EXPRESSION // across))
        axes.set_title(settings_label(posterior, swept), fontsize="medium")
        all_axes.append(axes)
    figure.colorbar(image, ax=all_axes, label=_TITLE)


def _cells(posterior: Posterior, columns: Sequence[int], rows: Sequence[int]) -> list[list[float]]:
    probabilities = {outcome.values: float(outcome.posterior.lower) for outcome in posterior.outcomes}
    return [[probabilities.get((x, y), float("nan")) for x in columns] for y in rows]


def _write_numbers(axes: Any, cells: list[list[float]], highest: float) -> None:
    for y, row in enumerate(cells):
        for x, probability in enumerate(row):
            if probability >= 0:
                colour = "black" if probability > 0.6 * highest else "white"
                axes.text(x, y, f"{probability:.2g}", ha="center", va="center", color=colour, fontsize="x-small")


def _name_ticks(axis: Any, labels: list[str], most: int) -> None:
    """Names the places 0, 1, 2... of an axis, or as many of them as there is room for."""
    places = range(0, len(labels), ceil(len(labels) / most))
    shown = [labels[place] for place in places]
    is_crowded = axis.axis_name == "x" and sum(len(label) + 2 for label in shown) > 5 * min(most, 16)
    axis.set_ticks(places, shown, rotation=90 if is_crowded else 0)


def _value_label(value: int) -> str:
    return f"{value}" if abs(value) < 10**24 else short_number(Fraction(value))
