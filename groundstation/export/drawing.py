"""Lines, axes and legends for the report's pictures. Matplotlib without pyplot needs no display."""

import io
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from groundstation.analysis.figures import point_name
from groundstation.analysis.results import Summary, TestPoint
from groundstation.export.overview import Values

MOST_NUMBERED_POINTS = 40
LEGEND_COLUMNS = 6
LETTERS_ACROSS = 85  # what fits along a time axis, with some to spare
STYLE: Any = {
    "font.size": 8.5,
    "axes.grid": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "groundstation",  # the same flight gives the same page
}


def new_figure(heights: Sequence[float], names: int) -> tuple[Figure, list[Axes]]:
    """Panels of these heights in inches, over one another, with room for a legend of so many names.

    The margins are fixed: having matplotlib find them takes as long as all the drawing.
    """
    above, below = 0.25 + 0.18 * math.ceil(names / LEGEND_COLUMNS), 0.45
    height = above + sum(heights) + below
    figure = Figure((8, height))
    margins = {
        "left": 0.1,
        "right": 0.98,
        "top": 1 - above / height,
        "bottom": below / height,
        "hspace": 0.12,
    }
    panels = figure.subplots(
        len(heights), sharex=True, squeeze=False, height_ratios=heights, gridspec_kw=margins
    )
    for axes in panels.flat:
        axes.yaxis.set_label_coords(-0.075, 0.5)
    return figure, list(panels.flat)


def draw_line(axes: Axes, x: Values, y: Values, gaps: NDArray[np.bool_], wrap: float, **style: Any) -> None:
    """A line that breaks at gaps and at jumps beyond `wrap`. A point left alone becomes a dot."""
    known = ~np.isnan(y)
    x, y, stretch = x[known], y[known], np.cumsum(gaps)[known]
    breaks = np.flatnonzero((np.diff(stretch) > 0) | (np.abs(np.diff(y)) > wrap)) + 1
    axes.plot(np.insert(x, breaks, np.nan), np.insert(y, breaks, np.nan), solid_capstyle="round", **style)
    edges = np.concatenate([[0], breaks, [len(x)]])
    alone = edges[:-1][np.diff(edges) == 1]
    if len(alone):
        axes.plot(x[alone], y[alone], ".", color=style["color"], markersize=style["lw"] * 2)


def finish_time_axis(figure: Figure, panels: Any, summary: Summary) -> None:
    """Test points go by their numbers: their labels are in the table, where any script can be shown."""
    points = summary.test_points
    start, end = summary.time_span
    panels[-1].set_xlim(start, max(end, start + 0.01))
    if 1 < len(points) <= MOST_NUMBERED_POINTS:
        for axes in panels:
            for point in points[1:]:
                axes.axvline(point.start_s, color="#555555", lw=0.6, ls=":")
        numbers = panels[0].secondary_xaxis("top")
        names = _names_with_room(points, (end - start) / LETTERS_ACROSS)
        numbers.set_xticks(list(names), list(names.values()))
        numbers.tick_params(length=0)
        numbers.spines["top"].set_visible(False)
    panels[-1].set_xlabel("Time (s)")
    add_legend(figure, panels[0])


def _names_with_room(points: Sequence[TestPoint], letter_s: float) -> dict[float, str]:
    """By the time of their middles. Where two names would touch, the longer test point keeps its own."""
    names: dict[float, str] = {}
    for number, point in sorted(enumerate(points, 1), key=lambda pair: pair[1].start_s - pair[1].end_s):
        middle, name = (point.start_s + point.end_s) / 2, point_name(number)
        if all(abs(middle - at) > letter_s * (len(name + other) / 2 + 0.5) for at, other in names.items()):
            names[middle] = name
    return names


def add_legend(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    columns = min(len(labels), LEGEND_COLUMNS) or 1
    legend = figure.legend(
        handles, labels, loc="upper center", ncols=columns, handlelength=1.2, columnspacing=1.1
    )
    for line in legend.get_lines():
        line.set_linewidth(3)


def plain_number(value: float, position: int) -> str:
    return f"{value:g}"


def as_svg(figure: Figure) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return file.getvalue()
