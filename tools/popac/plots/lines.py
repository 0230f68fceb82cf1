"""Draws lines through proved bounds."""

from collections.abc import Sequence
from fractions import Fraction
from math import ceil, nan
from typing import Any, NamedTuple

import matplotlib
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from popac.ir.common.intervals import Bounds, has_infinite_lower
from popac.plots.scales import Logarithmic, Scale, scale_of_answers, scale_of_settings

_MOST_MARKERS = 60
_PALETTE_SIZE = 10
_LEGEND_ROWS = 20
_MOST_IN_LEGEND = 60
_MARKERS = "osDPX"
_INCHES_PER_CHARACTER = 0.075


class Series(NamedTuple):
    label: str
    points: list[tuple[Fraction, Bounds]]


class Chart(NamedTuple):
    series: list[Series]
    x_title: str
    y_title: str


def draw_chart(figure: Figure, chart: Chart, y_scale: Scale | None = None) -> Any:
    """Draws the chart over the whole figure, and gives its axes."""
    axes = plain_axes(figure)
    points = [point for series in chart.series for point in series.points]
    x_scale = scale_of_settings([x for x, _ in points])
    y_scale = y_scale or scale_of_answers([end for _, bounds in points for end in _finite_ends(bounds)])
    lines = []
    for number, (series, colour) in enumerate(zip(chart.series, _colours(len(chart.series)), strict=True)):
        marker = _MARKERS[number % len(_MARKERS)] if len(chart.series) > _PALETTE_SIZE else "o"
        lines.append(_draw_series(axes, series, x_scale, y_scale, colour, marker))
    x_scale.label(axes.xaxis, chart.x_title)
    y_scale.label(axes.yaxis, chart.y_title)
    if any(has_infinite_lower(bounds) or bounds.upper is None for _, bounds in points):
        axes.set_title("▲ at least this much; at the edge, infinite", fontsize="small", loc="right")
    if len(lines) > 1:
        _add_legend(figure, lines, [series.label for series in chart.series])
    return axes


def plain_axes(figure: Figure) -> Any:
    axes = figure.subplots()
    axes.grid(axis="y", alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def _draw_series(axes: Any, series: Series, x_scale: Scale, y_scale: Scale, colour: Any, marker: str) -> Any:
    """A line goes through the lower bounds, and a band shows any interval that is wide enough to see."""
    xs, lows, highs = [], [], []
    for setting, bounds in sorted(series.points, key=lambda point: point[0]):
        x = x_scale.place(setting)
        low = nan if has_infinite_lower(bounds) else y_scale.place(bounds.lower)
        high = low if bounds.upper is None or has_infinite_lower(bounds) else y_scale.place(bounds.upper)
        if has_infinite_lower(bounds):
            edge, arrow = (1, "^") if bounds.lower > 0 else (0, "v")
            axes.plot(x, edge, arrow, color=colour, transform=axes.get_xaxis_transform(), clip_on=False)
        elif bounds.upper is None:
            axes.plot(x, low, "^", color=colour, markersize=8)
        elif isinstance(y_scale, Logarithmic) and not bounds.upper:
            # No slope leads to 0 on this scale, so the point stands alone.
            axes.plot(x, low, marker, color=colour, markersize=5, markerfacecolor="none")
            low = high = nan
        xs.append(x)
        lows.append(low)
        highs.append(high)
    axes.fill_between(xs, lows, highs, color=colour, alpha=0.2, linewidth=0)
    (line,) = axes.plot(xs, lows, color=colour, marker=marker if len(xs) <= _MOST_MARKERS else "", markersize=4)
    return line


def _finite_ends(bounds: Bounds) -> list[Fraction]:
    if has_infinite_lower(bounds):
        return []
    return [end for end in bounds if end is not None]


def _colours(count: int) -> list[Any]:
    """A different colour for each line. Many lines are mostly the steps of one constant, so they get a gradient."""
    if count <= _PALETTE_SIZE:
        return [f"C{number}" for number in range(count)]
    stops = [matplotlib.colormaps["turbo"](step / 20) for step in range(1, 21)]
    gradient = LinearSegmentedColormap.from_list("lines", stops, N=count)
    return [gradient(number) for number in range(count)]


def _add_legend(figure: Figure, lines: Sequence[Any], labels: Sequence[str]) -> None:
    """Adds the legend, and makes the figure larger to hold it. Of very many lines, the legend lists a spread."""
    listed = min(len(lines), _MOST_IN_LEGEND)
    chosen = [round(place * (len(lines) - 1) / (listed - 1)) for place in range(listed)]
    columns = ceil(listed / _LEGEND_ROWS)
    width, height = figure.get_size_inches()
    column_inches = 0.7 + _INCHES_PER_CHARACTER * max(len(labels[number]) for number in chosen)
    figure.set_size_inches(width - 1 + columns * column_inches, height)
    figure.legend(
        [lines[number] for number in chosen],
        [f" {labels[number]}" for number in chosen],  # matplotlib hides a label that starts with `_`
        title=f"{listed} of {len(lines):,} lines" if listed < len(lines) else None,
        loc="outside right center",
        ncols=columns,
        fontsize="small",
        frameon=False,
    )
