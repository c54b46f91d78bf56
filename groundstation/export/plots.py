"""The report's pictures, as SVG."""

from collections.abc import Callable, Iterator
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator
from numpy.typing import NDArray

from groundstation.analysis.firmware_run import Peaks
from groundstation.analysis.ranking import ORTHOGONALITY_LIMIT
from groundstation.analysis.results import FlightResult
from groundstation.export.annotations import Annotations
from groundstation.export.answer_table import alike_methods, steps_with_each_sample
from groundstation.export.drawing import (
    PANEL_WIDTH_IN,
    STYLE,
    as_svg,
    draw_line,
    finish,
    finish_against_time,
    new_figure,
    plain_number,
)
from groundstation.export.overview import Overview, Values
from groundstation.export.palette import method_colour
from groundstation.export.pictures import Picture, Pictures
from groundstation.formatting import counted, degrees
from groundstation.session.scores import EXACT

AXIS_COLOURS = {"x": "#c0392b", "y": "#1e8449", "z": "#1f5fbf"}
ORTHOGONALITY_RANGE = (1e-17, 10.0)  # an exact 0 lies on the floor, and a divergence on the ceiling
ANGLE_RANGE_DEG = (0.01, 180.0)
ADDED_RANGE_DEG = (0.001, 180.0)
LIMIT_LINE: dict[str, Any] = {"color": "#555555", "lw": 0.8, "ls": "--"}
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


def pictures(
    overview: Overview, flight: FlightResult, peaks: Peaks, between: Callable[[], None] = lambda: None
) -> Pictures:
    """Without `peaks`, as under a refusal, the methods are not compared. `between` cancels by raising."""
    annotations = Annotations(flight.summary, overview.spans_from_attitude(), PANEL_WIDTH_IN)

    def drawn(plots: Iterator[tuple[str, str, Figure]]) -> list[Picture]:
        made = []
        for title, caption, figure in plots:
            made.append(Picture(title, caption, as_svg(figure)))
            between()
        return made

    with matplotlib.rc_context():
        matplotlib.rcdefaults()  # whatever the user's own matplotlibrc says
        matplotlib.rcParams.update(STYLE)
        compared = drawn(_of_the_methods(overview, flight, peaks, annotations)) if peaks else []
        return Pictures(
            compared[0] if compared else None,
            compared[1:],
            drawn(_of_the_flight(overview, flight, annotations)),
        )


def _of_the_methods(
    overview: Overview, flight: FlightResult, peaks: Peaks, annotations: Annotations
) -> Iterator[tuple[str, str, Figure]]:
    caption = f"The dashed line is the limit of {degrees(flight.firmware.limit_deg, 0)}."
    if annotations.unlabelled:
        caption += f" Events has {counted(annotations.unlabelled, 'more marker')}."
    yield "Added error, as flown", caption, _added(overview, flight, peaks, annotations)
    caption = (
        f"The worst value at each place. The dashed line is the limit of {ORTHOGONALITY_LIMIT}, and 0 is "
        f"drawn at {ORTHOGONALITY_RANGE[0]}. Where methods agree, the thinner line lies on the thicker."
    )
    yield "Orthogonality error", caption, _against_time(overview, annotations)
    caption = "The worst error after a step of each size. Halving the rate doubles the angle."
    if flight.summary.changes("settings"):
        caption += (
            " This mixes the settings that changed in flight. If the precision did, a shelf near 1e-7 is the "
            "rounding of float32, and no effect of the angle."
        )
    yield "Orthogonality error against angle per step", caption, _against_step(overview)


def _of_the_flight(
    overview: Overview, flight: FlightResult, annotations: Annotations
) -> Iterator[tuple[str, str, Figure]]:
    if _has(overview, "roll") or _has(overview, "ref_roll"):
        yield (
            "Attitude",
            "From the lowest to the highest value at each place.",
            _attitude(overview, annotations),
        )
    if flight.summary.methods[EXACT].tilt_rms_deg is not None:
        caption = (
            "The filter's own error, with no normalizer's added: the worst at each place, settling time "
            "included. Its tilt error should stay within twice its uncertainty."
        )
        if overview.spans_from_attitude():
            caption += " Nothing is scored where the motion came from the attitude, which is the reference."
        yield "Error against the reference", caption, _errors(overview, annotations)
    if any(_has(overview, columns[0]) for columns in SENSOR_PANELS.values()):
        caption = "For finding out why an estimate is bad. A sensor that the log lacks is left out."
        yield "Sensors", caption, _sensors(overview, annotations)


def _has(overview: Overview, column: str) -> bool:
    return bool(np.isfinite(overview.extremes(column)).any())


def _added(overview: Overview, flight: FlightResult, peaks: Peaks, annotations: Annotations) -> Figure:
    """One curve for each row of the table, so that none hides another with the same figures."""
    figure, (axes,) = new_figure([1.9])
    firmware, groups = flight.firmware, alike_methods(flight)
    for place, group in enumerate(groups):
        if steps_with_each_sample(flight):
            times, gaps = overview.time, overview.gaps
            worst = overview.worst("added")[:, overview.methods.index(group[0])]
        else:
            seconds, worst = peaks[group[0]]
            times, gaps = seconds + 0.5, _after_gaps(seconds)
        # The cheapest lies on top, and those under it are thicker, so that they show at its edges.
        layer = {"lw": 1.0 + 0.2 * place, "zorder": 2.9 - place / 100}
        style = {"label": ", ".join(group), "color": method_colour(group[0]), **layer}
        draw_line(axes, times, worst.clip(*ADDED_RANGE_DEG), gaps, np.inf, **style)
    axes.axhline(firmware.limit_deg, **LIMIT_LINE)
    upset = "impact" if firmware.moment and firmware.moment.cause == "impact" else "saturated gyro"
    for span in firmware.without_upsets.left_out_s if firmware.without_upsets else ():
        axes.axvspan(*span, color="#c0392b", alpha=0.2, lw=0, label=upset)
    _in_degrees(axes, "Added error (°)", ADDED_RANGE_DEG[0])
    finish_against_time(figure, [axes], annotations)
    return figure


def _after_gaps(seconds: Values) -> NDArray[np.bool_]:
    spacings = np.diff(seconds, prepend=seconds[:1])
    return np.asarray(spacings > 3 * np.median(spacings)) if len(spacings) else np.zeros(0, bool)


def _attitude(overview: Overview, annotations: Annotations) -> Figure:
    figure, panels = new_figure([1.2] * 3)
    for axes, angle in zip(panels, ("roll", "pitch", "yaw"), strict=True):
        if _has(overview, f"ref_{angle}"):
            _band(axes, overview, f"ref_{angle}", 180, label="reference", color="#a2adbb", lw=2.6)
        if _has(overview, angle):
            _band(axes, overview, angle, 180, label="active method", color="#000000", lw=0.8)
        axes.set_ylabel(f"{angle.capitalize()} (°)")
    finish_against_time(figure, panels, annotations)
    return figure


def _errors(overview: Overview, annotations: Annotations) -> Figure:
    figure, panels = new_figure([1.4] * 2)
    twice = (2 * overview.extremes("tilt_uncertainty")[1]).clip(*ANGLE_RANGE_DEG)
    known = ~np.isnan(twice)
    shade: dict[str, Any] = {"color": "#000000", "alpha": 0.1, "lw": 0, "label": "twice the tilt uncertainty"}
    panels[0].fill_between(
        overview.time[known], 1e-3, twice[known], where=~overview.from_attitude[known], **shade
    )
    for axes, name in zip(panels, ("tilt", "heading"), strict=True):
        worst = overview.worst(name)[:, overview.methods.index(EXACT)].clip(*ANGLE_RANGE_DEG)
        breaks = overview.gaps | overview.from_attitude
        draw_line(axes, overview.time, worst, breaks, np.inf, label=EXACT, color=method_colour(EXACT), lw=1)
        _in_degrees(axes, f"{name.capitalize()} error (°)", ANGLE_RANGE_DEG[0])
    finish_against_time(figure, panels, annotations)
    return figure


def _against_time(overview: Overview, annotations: Annotations) -> Figure:
    figure, (axes,) = new_figure([2.2])
    _orthogonality(axes, overview, overview.time, overview.worst("orthogonality"), overview.gaps)
    finish_against_time(figure, [axes], annotations)
    return figure


def _sensors(overview: Overview, annotations: Annotations) -> Figure:
    present = {label: columns for label, columns in SENSOR_PANELS.items() if _has(overview, columns[0])}
    figure, panels = new_figure([1.0] * len(present))
    for axes, (label, columns) in zip(panels, present.items(), strict=True):
        for column in columns:
            axis = column[-1] if len(columns) > 1 else ""
            _band(axes, overview, column, np.inf, label=axis, color=AXIS_COLOURS.get(axis, "#333333"), lw=0.7)
        if len(columns) == 1:  # from zero, so that a steady value looks steady
            axes.set_ylim(0, 1.1 * axes.get_ylim()[1] or 1)
        axes.set_ylabel(label)
    finish_against_time(figure, panels, annotations)
    return figure


def _against_step(overview: Overview) -> Figure:
    figure, (axes,) = new_figure([2.4])
    steps, worst = overview.worst_by_step()
    _orthogonality(axes, overview, steps, worst, np.zeros(len(steps), bool))
    seen = steps[~np.isnan(worst).all(axis=1)]
    axes.set_xlim(steps[0] * 0.7, max(seen.max(initial=0) * 1.4, 0.2))
    axes.set(xscale="log", xlabel="Angle per step (°)")
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(FuncFormatter(plain_number))
    finish(figure, [axes])
    return figure


def _orthogonality(axes: Axes, overview: Overview, x: Values, worst: Values, gaps: NDArray[np.bool_]) -> None:
    worst = worst.clip(*ORTHOGONALITY_RANGE)
    lowest, highest = (extreme(worst, initial=ORTHOGONALITY_LIMIT) for extreme in (np.nanmin, np.nanmax))
    axes.set(yscale="log", ylim=(lowest / 5, highest * 5))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(FuncFormatter(plain_number))
    widths = np.geomspace(2.4, 0.75, len(overview.methods))
    for method, errors, width in zip(overview.methods, worst.T, widths, strict=True):
        draw_line(axes, x, errors, gaps, np.inf, label=method, color=method_colour(method), lw=width)
    axes.axhline(ORTHOGONALITY_LIMIT, **LIMIT_LINE)
    axes.set_ylabel("Orthogonality error")


def _in_degrees(axes: Axes, label: str, least: float) -> None:
    axes.set(yscale="log", ylabel=label)
    axes.set_ylim(0.8 * least, max(1.5 * axes.dataLim.y1, 2.0))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(FuncFormatter(plain_number))


def _band(axes: Axes, overview: Overview, column: str, wrap: float, **style: Any) -> None:
    """A line through the lowest and the highest value of each bin."""
    values = np.transpose(overview.extremes(column)).ravel()
    breaks = np.stack([overview.gaps, np.zeros_like(overview.gaps)], axis=1).ravel()
    draw_line(axes, overview.time.repeat(2), values, breaks, wrap, **style)
