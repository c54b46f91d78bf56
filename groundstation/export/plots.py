"""The report's pictures, as SVG."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, cycle
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator
from numpy.typing import NDArray

from groundstation.analysis.firmware import Peaks
from groundstation.analysis.ranking import ORTHOGONALITY_LIMIT
from groundstation.analysis.results import FlightResult, Summary
from groundstation.export.drawing import (
    MOST_NUMBERED_POINTS,
    STYLE,
    add_legend,
    as_svg,
    draw_line,
    finish_time_axis,
    new_figure,
    plain_number,
)
from groundstation.export.overview import Overview, Values
from groundstation.export.palette import COLOURS_ON_WHITE
from groundstation.formatting import listed
from groundstation.session.scores import CONTROL, EXACT

USER_COLOURS = ("#882255", "#332288", "#44aa99", "#661100")
AXIS_COLOURS = {"x": "#c0392b", "y": "#1e8449", "z": "#1f5fbf"}
ORTHOGONALITY_RANGE = (1e-17, 10.0)  # an exact 0 lies on the floor, and a divergence on the ceiling
ANGLE_RANGE_DEG = (0.01, 180.0)
ADDED_RANGE_DEG = (1e-4, 180.0)
VISIBLE_DEG = 0.5  # a method's attitude is drawn where it is this far from the active lane's
# Each panel's label, and its columns of the history.
SENSOR_PANELS = {
    "Gyro\n(°/s)": ("gyro_x", "gyro_y", "gyro_z"),
    "Accelerometer\n(m/s²)": ("accel_x", "accel_y", "accel_z"),
    "Estimated gyro\nbias (°/s)": ("bias_x", "bias_y", "bias_z"),
    "Vibration\n(m/s²)": ("vibration",),
    "Magnetic field\n(gauss)": ("mag_strength",),
    "GPS speed\n(m/s)": ("gps_speed",),
    "GPS fix\n(3 is 3-D)": ("gps_fix",),
    "IMU rate\n(Hz)": ("imu_rate",),
}


class Picture(NamedTuple):
    title: str
    caption: str
    svg: bytes


def pictures(
    overview: Overview, flight: FlightResult, peaks: Peaks, between: Callable[[], None] = lambda: None
) -> list[Picture]:
    """The firmware's loop comes first, if there are `peaks` of it. `between` them cancels by raising."""
    with matplotlib.rc_context():
        matplotlib.rcdefaults()  # whatever the user's own matplotlibrc says
        matplotlib.rcParams.update(STYLE)
        made = []
        for picture in _pictures(overview, flight, peaks):
            made.append(picture)
            between()
        return made


def _pictures(overview: Overview, flight: FlightResult, peaks: Peaks) -> Iterator[Picture]:
    summary = flight.summary
    if peaks:
        caption = (
            "The worst added error at each place. The dashed line is the limit. "
            "Where methods agree, the thinner line lies on the thicker."
        )
        if flight.firmware.without_upsets:
            caption += " The second answer leaves out what is shaded."
        yield Picture("Added error", caption, as_svg(_added(overview, flight, peaks)))
    if np.isnan(overview.worst("orthogonality")).all():
        return
    caption = (
        "From the lowest to the highest value at each place. A method shows in its own colour only where it "
        "parts from the active lane."
    )
    if 1 < len(summary.test_points) <= MOST_NUMBERED_POINTS:
        caption += (
            " Dotted lines divide the test points T1, T2 and so on, which are named where there is room."
        )
    yield Picture("Attitude", caption, as_svg(_attitude(overview, summary)))
    caption = (
        "The worst value at each place, settling time included. The dashed line is the limit of "
        f"{ORTHOGONALITY_LIMIT}; an orthogonality error of 0 is drawn at {ORTHOGONALITY_RANGE[0]}. "
        "The grey area is twice the filter's own tilt uncertainty, which the tilt error should stay within."
    )
    yield Picture("Errors", caption, as_svg(_errors(overview, summary)))
    caption = "For finding out why an estimate is bad. A sensor that the log lacks is left out."
    yield Picture("Sensors", caption, as_svg(_sensors(overview, summary)))
    caption = "The worst error after a step of each size. Halving the rate doubles the angle."
    caption += _mixed_precisions(summary)
    yield Picture("Orthogonality error against angle per step", caption, as_svg(_against_step(overview)))


def _mixed_precisions(summary: Summary) -> str:
    moments = [f"{e.time_s:.1f} s" for e in summary.changes("settings") if "precision " in e.text]
    if not moments:
        return ""
    return (
        f" The precision changed at {listed(moments)}, so this plot mixes float64 and float32. A hump or "
        "shelf near 1e-7 is the rounding of float32, not an effect of the angle. For one precision, "
        "give --precision."
    )


def _added(overview: Overview, flight: FlightResult, peaks: Peaks) -> Figure:
    figure, (axes,) = new_figure([2.2], len(overview.methods) - 2)
    firmware = flight.firmware
    for method, style in _styles(overview.methods):
        if method not in (EXACT, CONTROL):
            seconds, worst = peaks[method]
            draw_line(
                axes, seconds + 0.5, worst.clip(*ADDED_RANGE_DEG), np.zeros(len(worst), bool), np.inf, **style
            )
    axes.axhline(firmware.limit_deg, color="#555555", lw=0.7, ls="--")
    for span in firmware.without_upsets.left_out_s if firmware.without_upsets else ():
        axes.axvspan(*span, color="#000000", alpha=0.08, lw=0)
    _in_degrees(axes, "Added error (°)", ADDED_RANGE_DEG[0])
    finish_time_axis(figure, [axes], flight.summary)
    return figure


def _attitude(overview: Overview, summary: Summary) -> Figure:
    figure, panels = new_figure([1.2] * 3, len(overview.methods) + 2)
    for axes, angle in zip(panels, ("roll", "pitch", "yaw"), strict=True):
        if summary.reference:
            _band(axes, overview, f"ref_{angle}", 180, label="reference", color="#a2adbb", lw=2.6)
        active = np.array(overview.extremes(angle))
        for method, style in _styles(overview.methods):
            apart = np.abs(overview.extremes(f"{method}.{angle}") - active).max(axis=0) > VISIBLE_DEG
            shown = np.convolve(apart, np.ones(3), "same") > 0
            _band(axes, overview, f"{method}.{angle}", 180, shown, **style | {"lw": 0.7})
        _band(axes, overview, angle, 180, label="active lane", color="#000000", lw=0.8)
        axes.set_ylabel(f"{angle.capitalize()} (°)")
    finish_time_axis(figure, panels, summary)
    return figure


def _errors(overview: Overview, summary: Summary) -> Figure:
    errors = [name for name in ("tilt", "heading", "added") if not np.isnan(overview.worst(name)).all()]
    figure, panels = new_figure([2.0, *[1.4] * len(errors)], len(overview.methods))
    _orthogonality(panels[0], overview, overview.time, overview.worst("orthogonality"), overview.gaps)
    for axes, name in zip(panels[1:], errors, strict=True):
        _methods(axes, overview, overview.time, overview.worst(name).clip(*ANGLE_RANGE_DEG), overview.gaps)
        if name == "tilt":
            twice = (2 * overview.extremes("tilt_uncertainty")[1]).clip(*ANGLE_RANGE_DEG)
            known = ~np.isnan(twice)
            axes.fill_between(overview.time[known], 1e-3, twice[known], color="#000000", alpha=0.1, lw=0)
        _in_degrees(axes, f"{name.capitalize()} error (°)", ANGLE_RANGE_DEG[0])
    finish_time_axis(figure, panels, summary)
    return figure


def _sensors(overview: Overview, summary: Summary) -> Figure:
    present = {
        label: columns
        for label, columns in SENSOR_PANELS.items()
        if np.isfinite(overview.extremes(columns[0])).any()
    }
    figure, panels = new_figure([1.0] * max(1, len(present)), len(AXIS_COLOURS))
    for axes, (label, columns) in zip(panels, present.items(), strict=False):
        for column in columns:
            axis = column[-1] if len(columns) > 1 else ""
            _band(axes, overview, column, np.inf, label=axis, color=AXIS_COLOURS.get(axis, "#333333"), lw=0.7)
        if len(columns) == 1:  # from zero, so that a steady value looks steady
            axes.set_ylim(0, 1.1 * axes.get_ylim()[1] or 1)
        axes.set_ylabel(label)
    finish_time_axis(figure, panels, summary)
    return figure


def _against_step(overview: Overview) -> Figure:
    figure, (axes,) = new_figure([2.8], len(overview.methods))
    steps, worst = overview.worst_by_step()
    _orthogonality(axes, overview, steps, worst, np.zeros(len(steps), bool))
    seen = steps[~np.isnan(worst).all(axis=1)]
    axes.set_xlim(steps[0] * 0.7, max(seen.max(initial=0) * 1.4, 0.2))
    axes.set(xscale="log", xlabel="Angle per step (°)")
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(FuncFormatter(plain_number))
    add_legend(figure, axes)
    return figure


def _orthogonality(axes: Axes, overview: Overview, x: Values, worst: Values, gaps: NDArray[np.bool_]) -> None:
    axes.set_yscale("log")
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(FuncFormatter(plain_number))
    _methods(axes, overview, x, worst.clip(*ORTHOGONALITY_RANGE), gaps)
    axes.axhline(ORTHOGONALITY_LIMIT, color="#555555", lw=0.7, ls="--")
    axes.set_ylabel("Orthogonality error")


def _in_degrees(axes: Axes, label: str, least: float) -> None:
    axes.set(yscale="log", ylabel=label)
    axes.set_ylim(0.8 * least, max(1.5 * axes.dataLim.y1, 2.0))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(FuncFormatter(plain_number))


def _styles(methods: Sequence[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    colours = chain(COLOURS_ON_WHITE, cycle(USER_COLOURS))
    for method, colour, width in zip(methods, colours, np.geomspace(2.4, 0.75, len(methods)), strict=False):
        yield method, {"label": method, "color": colour, "lw": width}


def _methods(axes: Axes, overview: Overview, x: Values, values: Values, gaps: NDArray[np.bool_]) -> None:
    for index, (_, style) in enumerate(_styles(overview.methods)):
        draw_line(axes, x, values[:, index], gaps, np.inf, **style)


def _band(
    axes: Axes,
    overview: Overview,
    column: str,
    wrap: float,
    shown: NDArray[np.bool_] | None = None,
    **style: Any,
) -> None:
    """A line through the lowest and the highest value of each bin, or of the bins that are `shown`."""
    hidden = np.zeros_like(overview.gaps) if shown is None else ~shown
    values = np.where(hidden, np.nan, overview.extremes(column)).T.ravel()
    breaks = np.stack([overview.gaps | hidden, np.zeros_like(hidden)], axis=1).ravel()
    draw_line(axes, overview.time.repeat(2), values, breaks, wrap, **style)
