"""The report's pictures, as SVG. Matplotlib draws them without pyplot, so no display is needed."""

import io
from collections.abc import Iterator
from itertools import chain, cycle
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator
from numpy.typing import NDArray

from groundstation.analysis.figures import Summary, changes, listed, point_name, time_span
from groundstation.analysis.ranking import ORTHOGONALITY_LIMIT
from groundstation.export.overview import Overview, Values
from groundstation.export.palette import COLOURS_ON_WHITE

USER_COLOURS = ("#882255", "#332288", "#44aa99", "#661100")
ORTHOGONALITY_RANGE = (1e-17, 10.0)  # an exact 0 lies on the floor, and a divergence on the ceiling
ANGLE_RANGE_DEG = (0.01, 180.0)
MOST_NUMBERED_POINTS = 40
LETTERS_ACROSS = 85  # what fits along a time axis, with some to spare
STYLE: Any = {
    "font.size": 8.5,
    "axes.grid": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "svg.hashsalt": "groundstation",  # the same flight gives the same page
}


class Picture(NamedTuple):
    title: str
    caption: str
    svg: bytes


def pictures(overview: Overview, summary: Summary) -> list[Picture]:
    with matplotlib.rc_context():
        matplotlib.rcdefaults()  # whatever the user's own matplotlibrc says
        matplotlib.rcParams.update(STYLE)
        return list(_pictures(overview, summary))


def _pictures(overview: Overview, summary: Summary) -> Iterator[Picture]:
    if np.isnan(overview.worst("orthogonality")).all():
        return
    caption = "The active lane and the reference, from the lowest to the highest value at each place."
    if 1 < len(summary["test_points"]) <= MOST_NUMBERED_POINTS:
        caption += " Dotted lines part the test points T1, T2 and so on, which are named where there is room."
    yield Picture("Attitude", caption, _svg(_attitude(overview, summary)))
    caption = (
        "The worst value at each place, settling time included. Where methods agree, the thinner line "
        f"lies on the thicker. The dashed line is the limit of {ORTHOGONALITY_LIMIT}; an orthogonality "
        f"error of 0 is drawn at {ORTHOGONALITY_RANGE[0]}."
    )
    yield Picture("Errors", caption, _svg(_errors(overview, summary)))
    caption = "The worst error after a step of each size. Halving the sample rate doubles the angle."
    caption += _mixed_precisions(summary)
    yield Picture("Orthogonality error against angle per step", caption, _svg(_against_step(overview)))


def _mixed_precisions(summary: Summary) -> str:
    moments = [f"{e['time_s']:.1f} s" for e in changes(summary, "settings") if "precision " in e["text"]]
    if not moments:
        return ""
    return (
        f" The precision changed at {listed(moments)}, so this plot mixes float64 and float32. A hump or "
        "shelf near 1e-7 is the rounding of float32, not an effect of the angle. For one precision, "
        "give --precision."
    )


def _attitude(overview: Overview, summary: Summary) -> Figure:
    figure = Figure((8, 3.6))
    panels = figure.subplots(3, sharex=True)
    lines = [("ref_", "reference", "#a2adbb", 2.2)] if summary["reference"] else []
    for axes, angle in zip(panels, ("roll", "pitch", "yaw"), strict=True):
        for prefix, label, colour, width in (*lines, ("", "active lane", "#000000", 0.8)):
            values = np.stack(overview.attitude(f"{prefix}{angle}_deg"), axis=1).ravel()
            breaks = np.stack([overview.gaps, np.zeros_like(overview.gaps)], axis=1).ravel()
            _draw(axes, overview.time.repeat(2), values, breaks, 180, label=label, color=colour, lw=width)
        axes.set_ylabel(f"{angle.capitalize()} (°)")
    _finish_time_axis(figure, panels, summary)
    return figure


def _errors(overview: Overview, summary: Summary) -> Figure:
    errors = [name for name in ("tilt", "heading") if not np.isnan(overview.worst(name)).all()]
    figure = Figure((8, 2.6 + 1.4 * len(errors)))
    ratios = [3, *[2] * len(errors)]
    panels = figure.subplots(len(ratios), sharex=True, squeeze=False, height_ratios=ratios)[:, 0]
    _orthogonality(panels[0], overview, overview.time, overview.worst("orthogonality"), overview.gaps)
    for axes, name in zip(panels[1:], errors, strict=True):
        _methods(axes, overview, overview.time, overview.worst(name).clip(*ANGLE_RANGE_DEG), overview.gaps)
        axes.set_ylabel(f"{name.capitalize()} error (°)")
        axes.set_ylim(ANGLE_RANGE_DEG[0] * 0.8, max(axes.get_ylim()[1], 1.2))
        axes.yaxis.set_major_formatter(FuncFormatter(_plain))
    _finish_time_axis(figure, panels, summary)
    return figure


def _against_step(overview: Overview) -> Figure:
    figure = Figure((8, 3.6))
    axes = figure.subplots()
    steps, worst = overview.worst_by_step()
    _orthogonality(axes, overview, steps, worst, np.zeros(len(steps), bool))
    seen = steps[~np.isnan(worst).all(axis=1)]
    axes.set_xlim(steps[0] * 0.7, max(seen.max(initial=0) * 1.4, 0.2))
    axes.set(xscale="log", xlabel="Angle per step (°)")
    axes.xaxis.set_major_formatter(FuncFormatter(_plain))
    _legend(figure, axes)
    return figure


def _orthogonality(axes: Axes, overview: Overview, x: Values, worst: Values, gaps: NDArray[np.bool_]) -> None:
    _methods(axes, overview, x, worst.clip(*ORTHOGONALITY_RANGE), gaps)
    axes.axhline(ORTHOGONALITY_LIMIT, color="#555555", lw=0.7, ls="--")
    axes.set_ylabel("Orthogonality error")


def _methods(axes: Axes, overview: Overview, x: Values, values: Values, gaps: NDArray[np.bool_]) -> None:
    axes.set_yscale("log")
    axes.yaxis.set_minor_locator(NullLocator())
    widths = np.geomspace(2.4, 0.75, len(overview.methods))
    colours = chain(COLOURS_ON_WHITE, cycle(USER_COLOURS))
    for index, (method, colour) in enumerate(zip(overview.methods, colours, strict=False)):
        _draw(axes, x, values[:, index], gaps, np.inf, label=method, color=colour, lw=widths[index])


def _draw(axes: Axes, x: Values, y: Values, gaps: NDArray[np.bool_], wrap: float, **style: Any) -> None:
    """A line that breaks at gaps and at jumps beyond `wrap`. A point left alone becomes a dot."""
    known = ~np.isnan(y)
    x, y, stretch = x[known], y[known], np.cumsum(gaps)[known]
    breaks = np.flatnonzero((np.diff(stretch) > 0) | (np.abs(np.diff(y)) > wrap)) + 1
    axes.plot(np.insert(x, breaks, np.nan), np.insert(y, breaks, np.nan), solid_capstyle="round", **style)
    edges = np.concatenate([[0], breaks, [len(x)]])
    alone = edges[:-1][np.diff(edges) == 1]
    axes.plot(x[alone], y[alone], ".", color=style["color"], markersize=style["lw"] * 2)


def _finish_time_axis(figure: Figure, panels: Any, summary: Summary) -> None:
    """Test points go by their numbers: their labels are in the table, where any script can be shown."""
    points = summary["test_points"]
    start, end = time_span(summary)
    panels[-1].set_xlim(start, max(end, start + 0.01))
    if 1 < len(points) <= MOST_NUMBERED_POINTS:
        for axes in panels:
            for point in points[1:]:
                axes.axvline(point["start_s"], color="#555555", lw=0.6, ls=":")
        numbers = panels[0].secondary_xaxis("top")
        names = _names_with_room(points, (end - start) / LETTERS_ACROSS)
        numbers.set_xticks(list(names), list(names.values()))
        numbers.tick_params(length=0)
        numbers.spines["top"].set_visible(False)
    panels[-1].set_xlabel("Time (s)")
    figure.align_ylabels()
    _legend(figure, panels[0])


def _names_with_room(points: list[dict[str, Any]], letter_s: float) -> dict[float, str]:
    """By the time of their middles. Where two names would touch, the longer test point keeps its own."""
    names: dict[float, str] = {}
    for number, point in sorted(enumerate(points, 1), key=lambda pair: pair[1]["start_s"] - pair[1]["end_s"]):
        middle, name = (point["start_s"] + point["end_s"]) / 2, point_name(number)
        if all(abs(middle - at) > letter_s * (len(name + other) / 2 + 0.5) for at, other in names.items()):
            names[middle] = name
    return names


def _legend(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    columns = len(labels) if len("".join(labels)) < 64 else 4
    legend = figure.legend(
        handles, labels, loc="outside upper center", ncols=columns, handlelength=1.2, columnspacing=1.1
    )
    for line in legend.get_lines():
        line.set_linewidth(3)


def _plain(value: float, position: int) -> str:
    return f"{value:g}"


def _svg(figure: Figure) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return file.getvalue()
