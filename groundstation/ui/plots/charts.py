"""What is plotted. To add a plot, add a Chart to CHARTS."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from cy_core.normalizers.methods import ACTIVE
from groundstation.ui.plots import scales
from groundstation.ui.plots.scales import Scale
from groundstation.ui.view import View


@dataclass(frozen=True)
class Curve:
    column: str  # of the history
    name: str
    colour: str
    width: float = 2.0
    needs_reference: bool = False
    second_axis: bool = False


@dataclass(frozen=True)
class Chart:
    title: str
    axis_label: str
    height: float  # relative to the others
    curves: Callable[[View], list[Curve]]  # the last is drawn on top
    scale: Callable[[float], Scale]  # given the largest size of a value in sight
    wraps: bool = False  # at ±180°
    limit: Callable[[View], float] | None = None
    by_lane: bool = False
    second_label: str = ""  # of an axis on the right
    second_scale: Callable[[float], Scale] | None = None


def _attitude(angle: str, view: View) -> list[Curve]:
    reference = Curve(f"ref_{angle}", view.status.reference_kind or "", view.theme.ghost, 5, True)
    return [reference, Curve(angle, ACTIVE, view.theme.ink, 1.6)]


def _lanes(measure: str, view: View) -> list[Curve]:
    # The active lane goes under the others and is wider, so that it outlines the method that it follows.
    method = view.status.settings.method
    order = sorted(view.lanes, key=lambda lane: (lane != ACTIVE, lane == method))
    return [
        Curve(
            f"{lane}.{measure}",
            lane,
            view.theme.lane(lane),
            4 if lane == ACTIVE else 1.8,
            measure != "orthogonality",
        )
        for lane in order
        if lane not in view.preferences.hidden_lanes
    ]


def _motion(view: View) -> list[Curve]:
    step = Curve("step", "step", view.theme.ink, 1.6, second_axis=True)
    return [Curve("rate", "rate", view.theme.ghost, 4), step]


CHARTS = (
    Chart("Roll", "Roll (°)", 5, partial(_attitude, "roll"), partial(scales.angles, least=10), wraps=True),
    Chart("Pitch", "Pitch (°)", 5, partial(_attitude, "pitch"), partial(scales.angles, least=10)),
    Chart("Yaw", "Yaw (°)", 5, partial(_attitude, "yaw"), partial(scales.angles, least=180), wraps=True),
    Chart(
        "Orthogonality error",
        "Orthog.\nerror\n‖MMᵀ−I‖",
        13,
        partial(_lanes, "orthogonality"),
        lambda _: scales.ORTHOGONALITY,
        limit=lambda view: view.preferences.orthogonality_limit,
        by_lane=True,
    ),
    Chart(
        "Tilt error",
        "Tilt\nerror (°)",
        9,
        partial(_lanes, "tilt"),
        lambda _: scales.TILT,
        limit=lambda view: view.preferences.tilt_limit,
        by_lane=True,
    ),
    Chart(
        "Heading error",
        "Heading\nerror (°)",
        7,
        partial(_lanes, "heading"),
        scales.angles,
        wraps=True,
        by_lane=True,
    ),
    Chart(
        "Body rate",
        "Body\nrate (°/s)",
        6,
        _motion,
        partial(scales.from_zero, least=10),
        second_label="Angle /\nstep (°)",
        second_scale=partial(scales.from_zero, least=0.1),
    ),
)


def shown_charts(view: View) -> list[Chart]:
    return [chart for chart in CHARTS if chart.title not in view.preferences.hidden_charts]
