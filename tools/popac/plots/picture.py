"""Chooses the kind of picture, and draws it into a file's bytes."""

import io
import os
import warnings
from collections.abc import Sequence

import matplotlib
from matplotlib.figure import Figure

from popac.ir.common.diagnostics import input_error, shortened
from popac.plots.distributions import draw_distributions
from popac.plots.library import picture_format
from popac.plots.lines import draw_chart
from popac.plots.sweeps import sweep_chart
from popac.results import Posterior, Report


def picture(results: Sequence[Report], swept: Sequence[str], path: str) -> bytes:
    """The bytes of the picture. `swept` names the constants that vary.

    The first of these constants is the horizontal axis, unless the results are distributions.
    """
    form = picture_format(path)
    with matplotlib.rc_context(), warnings.catch_warnings(action="ignore"):
        # The same results give the same file, whatever a matplotlibrc says. Users' text is never mathematics.
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(
            {"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "popac", "axes.axisbelow": True}
        )
        drawn = io.BytesIO()
        figure_of(results, swept).savefig(drawn, format=form, metadata={"Date": None} if form == "svg" else None)
    return drawn.getvalue()


def figure_of(results: Sequence[Report], swept: Sequence[str]) -> Figure:
    figure = Figure(figsize=(7.5, 4.5), dpi=150, layout="constrained")
    posteriors = [result for result in results if isinstance(result, Posterior) and result.outcomes]
    if posteriors:
        draw_distributions(figure, posteriors, swept)
    elif swept and (chart := sweep_chart(results, swept)).series:
        draw_chart(figure, chart)
    else:
        raise input_error("there is nothing to plot: no query gave a number")
    files = dict.fromkeys(os.path.basename(result.file) for result in results)
    figure.suptitle(shortened(", ".join(files), 70))
    return figure
