"""What can be plotted. To add a plot, add a Chart to CHARTS."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from cy_core.normalizers.methods import ACTIVE
from groundstation import formatting
from groundstation.session.scores import EXACT
from groundstation.ui.plots import scales
from groundstation.ui.plots.scales import AngleScale, Scale
from groundstation.ui.theme import mixed
from groundstation.ui.view import View

UNCERTAINTY = "uncertainty"
ANGLES = ("roll", "pitch", "yaw")
FEW_CURVES = 3  # with more, all but the active method's are drawn thinner
AXIS_COLOURS = (0, 6, 4)  # those of the methods that are red, green and blue
FIXES = ("no GPS", "no fix", "2-D", "3-D", "DGPS", "RTK float", "RTK fixed", "static", "PPP")


@dataclass(frozen=True)
class Curve:
    column: str  # of the history
    name: str
    colour: str
    width: int
    lane: str | None = None  # the legend then shows its number, and it can be pointed at
    angle: str = ""  # where one plot has roll, pitch and yaw
    is_reference: bool = False


@dataclass(frozen=True)
class Chart:
    title: str  # window.json knows it by this
    unit: str
    about: str
    curves: Callable[[View], list[Curve]]  # the last is drawn on top
    scale: Scale
    spell: Callable[[float], str] = formatting.degrees
    height: int = 10  # relative to the others
    limit: str | None = None  # the preference that holds its alarm limit
    by_lane: bool = False
    needs_reference: bool = False
    marks_divergence: bool = False

    @property
    def short_title(self) -> str:
        """For a column of the cursor's table."""
        return self.title.removesuffix(" error").replace("Orthogonality", "Orthog.")

    def why_empty(self, view: View) -> str:
        if not self.needs_reference:
            return "Not in this log" if view.replay else "Not being received"
        if view.status.motion == "attitude":
            return "Not scored: the motion comes from the autopilot's own attitude"
        return "No reference attitude to compare with" if view.status.reference is None else ""


def _lane_curves(view: View, column: Callable[[str], str], lanes: list[str], angle: str = "") -> list[Curve]:
    """These lanes, and the one that is pointed at, which is drawn over all the others while they fade.

    The active lane goes under the others and is wider, so that it outlines the method that it follows.
    """
    theme, method, pointed = view.theme, view.status.settings.method, view.pointed

    def curve(lane: str) -> Curve:
        colour = theme.lane(lane) if pointed in (None, lane) else theme.faded(theme.lane(lane))
        if lane == pointed or (lane == ACTIVE and method in lanes and pointed is None):
            width = theme.stroke + 2
        else:
            width = theme.stroke - (lane not in (method, ACTIVE) and len(lanes) > FEW_CURVES)
        return Curve(column(lane), lane, colour, width, lane, angle)

    shown = (lane for lane in view.lanes if lane in lanes or lane == pointed)
    return [
        curve(lane)
        for lane in sorted(shown, key=lambda lane: (lane == pointed, lane == method, lane != ACTIVE))
    ]


def _reference(view: View, angle: str, colour: str) -> list[Curve]:
    name = view.status.reference_kind
    return [Curve(f"ref_{angle}", name, colour, view.theme.stroke + 3, is_reference=True)] if name else []


def _angle_column(angle: str, lane: str) -> str:
    return angle if lane == ACTIVE else f"{lane}.{angle}"


def _one_angle(angle: str, view: View) -> list[Curve]:
    lanes = _lane_curves(view, partial(_angle_column, angle), view.preferences.attitude_lanes)
    return [*_reference(view, angle, view.theme.ghost), *lanes]


def _attitude(view: View) -> list[Curve]:
    """The active lane's three angles, each in a colour of its own, under those of any other method."""
    theme, chosen = view.theme, view.preferences.attitude_lanes
    methods = [lane for lane in chosen if lane != ACTIVE]
    behind = mixed(theme.surface, theme.ghost, 0.6)
    is_covered = bool(methods) or view.pointed not in (None, ACTIVE)
    under, own, over = [], [], []
    for angle, colour in reversed(list(zip(ANGLES, theme.angles, strict=True))):
        under += [replace(curve, angle=angle) for curve in _reference(view, angle, behind)]
        if ACTIVE in chosen:
            # Yaw sweeps the whole plot, and would bury the other two. Under a method, all become its outline.
            width = theme.stroke + 2 if is_covered else theme.stroke - (angle == "yaw")
            own.append(Curve(angle, angle, colour, width, angle=angle))
        curves = _lane_curves(view, partial(_angle_column, angle), methods, angle)
        over += [
            replace(curve, width=min(curve.width, theme.stroke)) for curve in curves if curve.lane != ACTIVE
        ]
    return [*under, *own, *over]


def _lanes(measure: str, view: View) -> list[Curve]:
    ticked = [lane for lane in view.lanes if lane not in view.preferences.hidden_lanes]
    return _lane_curves(view, lambda lane: f"{lane}.{measure}", ticked)


def _tilt(view: View) -> list[Curve]:
    return [
        Curve("tilt_uncertainty", UNCERTAINTY, view.theme.ghost, view.theme.stroke + 3),
        *_lanes("tilt", view),
    ]


def _added(view: View) -> list[Curve]:
    return [curve for curve in _lanes("added", view) if curve.name != EXACT]


def _several(columns: dict[str, str], view: View) -> list[Curve]:
    """By name. The first is drawn on top."""
    colours = [view.theme.methods[key] for key in AXIS_COLOURS]
    return [Curve(column, name, colours.pop(0), 2) for name, column in columns.items()][::-1]


def _axes(sensor: str) -> Callable[[View], list[Curve]]:
    return partial(_several, {"forward": f"{sensor}_x", "right": f"{sensor}_y", "down": f"{sensor}_z"})


def _fix(value: float) -> str:
    return formatting.NO_VALUE if math.isnan(value) else FIXES[min(max(round(value), 0), len(FIXES) - 1)]


def _one(column: str, view: View) -> list[Curve]:
    return [Curve(column, "", view.theme.ink, 2)]


def _number(decimals: int, unit: str = "") -> Callable[[float], str]:
    return partial(formatting.fixed, decimals=decimals, unit=unit)


def _angle(title: str, least: float, wraps: bool) -> Chart:
    about = f"{title} as the filter has it, over the reference. Right-click to add other methods"
    return Chart(title, "°", about, partial(_one_angle, title.lower()), AngleScale(least, wraps))


_ALL = (
    Chart(
        "Attitude",
        "°",
        "The active lane's roll, pitch and yaw, over the reference. Right-click to add other methods",
        _attitude,
        AngleScale(10, wraps=True),
        height=18,
    ),
    _angle("Roll", 10, wraps=True),
    _angle("Pitch", 10, wraps=False),
    _angle("Yaw", 180, wraps=True),
    Chart(
        "Orthogonality error",
        "",
        "How far each method's matrix is out of square: ‖MMᵀ − I‖",
        partial(_lanes, "orthogonality"),
        scales.ORTHOGONALITY,
        formatting.scientific,
        height=18,
        limit="orthogonality_limit",
        marks_divergence=True,
        by_lane=True,
    ),
    Chart(
        "Tilt error",
        "°",
        "The angle between each method's “down” and the reference's. ± is the filter's own uncertainty",
        _tilt,
        scales.TILT,
        height=12,
        limit="tilt_limit",
        by_lane=True,
        needs_reference=True,
    ),
    Chart(
        "Added error",
        "°",
        "The error that each method itself adds: its angle from exact. It needs no reference",
        _added,
        scales.ADDED,
        formatting.degrees,
        height=18,
        by_lane=True,
    ),
    Chart(
        "Heading error",
        "°",
        "Each method's heading, less the reference's",
        partial(_lanes, "heading"),
        AngleScale(1, wraps=True),
        limit="heading_limit",
        by_lane=True,
        needs_reference=True,
    ),
    Chart("Body rate", "°/s", "How fast the aircraft turns", partial(_one, "rate"), Scale(10), _number(0), 8),
    Chart(
        "Angle per step",
        "°",
        "How far the aircraft turns in one step of the filter. A large angle is what breaks a normalizer",
        partial(_one, "step"),
        Scale(0.1),
        height=8,
    ),
    Chart("Gyro", "°/s", "The turn rate about each of the body's axes", _axes("gyro"), Scale(5), _number(1)),
    Chart(
        "Gyro bias",
        "°/s",
        "What the filter takes the gyro's bias to be",
        _axes("bias"),
        Scale(0.05),
        _number(3),
    ),
    Chart(
        "Accelerometer", "m/s²", "Level and at rest, down reads −9.8", _axes("accel"), Scale(2), _number(2)
    ),
    Chart(
        "Vibration",
        "m/s²",
        "How much the accelerometer shakes from one sample to the next",
        partial(_one, "vibration"),
        Scale(0.5),
        _number(2),
        8,
    ),
    Chart(
        "Magnetic field",
        "gauss",
        "Its strength, which stays the same unless motors or steel disturb the compass",
        partial(_one, "mag_strength"),
        Scale(0.1),
        _number(3),
        8,
    ),
    Chart(
        "GPS speed",
        "m/s",
        "Over the ground by GPS, and through the air where there is an airspeed sensor",
        partial(_several, {"GPS": "gps_speed", "air": "airspeed"}),
        Scale(2),
        _number(1),
        8,
    ),
    Chart(
        "GPS fix",
        "",
        "3 is a 3-D fix, and higher is better still",
        partial(_one, "gps_fix"),
        Scale(3),
        _fix,
        6,
    ),
    Chart(
        "IMU rate",
        "Hz",
        "The samples that arrive each second",
        partial(_one, "imu_rate"),
        Scale(10),
        _number(0),
        8,
    ),
)
CHARTS = {chart.title: chart for chart in _ALL}
FIRST_SHOWN = ("Attitude", "Orthogonality error", "Added error")
