"""Lines, axes and legends for the report's pictures. Matplotlib without pyplot needs no display."""

import io
import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MultipleLocator
from numpy.typing import NDArray

from groundstation.export.annotations import Annotations
from groundstation.export.overview import Values
from groundstation.formatting import clock

WIDTH_IN, LEFT_IN, RIGHT_IN = 7.3, 0.85, 0.2
PANEL_WIDTH_IN = WIDTH_IN - LEFT_IN - RIGHT_IN
AXIS_IN, LEGEND_ROW_IN = 0.42, 0.19
LEGEND_LETTERS = 108  # that fit in a row
LEGEND_KEY_LETTERS = 6  # the room that a name's line and the space after it take
TICK_SPACINGS_S = (0.01, 0.1, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600)
MOST_TICKS = 10
STYLE: Any = {
    "font.size": 8.5,
    "axes.grid": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "text.parse_math": False,  # a marker may hold dollar signs
    "hatch.linewidth": 0.6,
    "svg.fonttype": "none",
    "svg.hashsalt": "groundstation",  # the same flight gives the same page
}


def new_figure(heights_in: Sequence[float]) -> tuple[Figure, list[Axes]]:
    """Panels of these heights over one another. `finish` gives them their margins."""
    figure = Figure((WIDTH_IN, sum(heights_in)))
    panels = figure.subplots(len(heights_in), sharex=True, squeeze=False, height_ratios=heights_in)
    for axes in panels.flat:
        axes.yaxis.set_label_coords(-0.5 / PANEL_WIDTH_IN, 0.5)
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


def finish_against_time(figure: Figure, panels: Sequence[Axes], annotations: Annotations) -> None:
    length_s = annotations.end_s - annotations.start_s
    spacing_s = next(
        (step for step in TICK_SPACINGS_S if length_s < MOST_TICKS * step), length_s / MOST_TICKS
    )
    decimals = 0 if spacing_s >= 1 else 2
    panels[-1].set(xlim=(annotations.start_s, annotations.end_s), xlabel="Time")
    panels[-1].xaxis.set_major_locator(MultipleLocator(spacing_s))
    panels[-1].xaxis.set_major_formatter(FuncFormatter(lambda time_s, _: clock(time_s, decimals)))
    annotations.draw(panels)
    finish(figure, panels, annotations.height_in)


def finish(figure: Figure, panels: Sequence[Axes], above_in: float = 0.0) -> None:
    """Adds the legend and the margins. Having matplotlib find those takes as long as all the drawing."""
    keys = {
        label: handle
        for axes in panels
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    columns = _legend_columns(list(keys))
    legend = figure.legend(
        keys.values(),
        keys,
        loc="lower center",
        ncols=columns,
        handlelength=1.2,
        columnspacing=1.1,
        borderaxespad=0,
    )
    for line in legend.get_lines():
        line.set_linewidth(3)
    above_in, below_in = above_in + 0.05, AXIS_IN + LEGEND_ROW_IN * math.ceil(len(keys) / columns)
    height_in = above_in + figure.get_figheight() + below_in
    figure.set_figheight(height_in)
    figure.subplots_adjust(
        left=LEFT_IN / WIDTH_IN,
        right=1 - RIGHT_IN / WIDTH_IN,
        top=1 - above_in / height_in,
        bottom=below_in / height_in,
        hspace=0.12,
    )


def _legend_columns(names: Sequence[str]) -> int:
    """As many as fit. Matplotlib fills one column after the other, each as wide as its longest name."""
    widths = np.array([len(name) + LEGEND_KEY_LETTERS for name in names])
    fitting = (
        count
        for count in range(len(names), 1, -1)
        if sum(column.max() for column in np.array_split(widths, count)) <= LEGEND_LETTERS
    )
    return next(fitting, 1)


def plain_number(value: float, position: int) -> str:
    return f"{value:g}"


def as_svg(figure: Figure) -> bytes:
    file = io.BytesIO()
    with warnings.catch_warnings():
        # The text stays text, so the browser draws it with fonts of its own.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(file, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return file.getvalue()
