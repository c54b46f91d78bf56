"""What can be plotted. To add a plot, add a Chart to CHARTS."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from cy_core.normalizers.methods import ACTIVE
from groundstation.ui import wording
from groundstation.ui.plots import scales
from groundstation.ui.plots.scales import AngleScale, Scale
from groundstation.ui.view import View


@dataclass(frozen=True)
class Curve:
    column: str  # of the history
    name: str
    colour: str
    width: float = 2.0


@dataclass(frozen=True)
class Chart:
    title: str  # window.json knows it by this
    unit: str
    about: str
    curves: Callable[[View], list[Curve]]  # the last is drawn on top
    scale: Scale
    spell: Callable[[float], str] = wording.degrees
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
        if self.needs_reference and view.status.samples and not view.status.reference:
            return "No reference attitude to compare with"
        return ""


def _attitude(angle: str, view: View) -> list[Curve]:
    theme, chosen = view.theme, view.preferences.attitude_lanes
    return [
        Curve(f"ref_{angle}", wording.reference_name(view.status), theme.ghost, 5),
        *(
            Curve(angle if lane == ACTIVE else f"{lane}.{angle}", lane, theme.lane(lane))
            for lane in view.lanes
            if lane in chosen
        ),
    ]


def _lanes(measure: str, view: View) -> list[Curve]:
    # The active lane goes under the others and is wider, so that it outlines the method that it follows.
    method = view.status.settings.method
    order = sorted(view.lanes, key=lambda lane: (lane != ACTIVE, lane == method))
    return [
        Curve(f"{lane}.{measure}", lane, view.theme.lane(lane), 4 if lane == ACTIVE else 2)
        for lane in order
        if lane not in view.preferences.hidden_lanes
    ]


def _one(column: str, view: View) -> list[Curve]:
    return [Curve(column, "", view.theme.ink)]


def _number(decimals: int, unit: str = "") -> Callable[[float], str]:
    return partial(wording.fixed, decimals=decimals, unit=unit)


def _angle(title: str, least: float, wraps: bool) -> Chart:
    about = f"{title} as the filter has it, over the reference. Right-click to add other methods"
    return Chart(title, "°", about, partial(_attitude, title.lower()), AngleScale(least, wraps))


_ALL = (
    _angle("Roll", 10, wraps=True),
    _angle("Pitch", 10, wraps=False),
    _angle("Yaw", 180, wraps=True),
    Chart(
        "Orthogonality error",
        "",
        "How far each method's matrix is out of square: ‖MMᵀ − I‖",
        partial(_lanes, "orthogonality"),
        scales.ORTHOGONALITY,
        wording.scientific,
        height=14,
        limit="orthogonality_limit",
        marks_divergence=True,
        by_lane=True,
    ),
    Chart(
        "Tilt error",
        "°",
        "The angle between each method's “down” and the reference's",
        partial(_lanes, "tilt"),
        scales.TILT,
        height=12,
        limit="tilt_limit",
        by_lane=True,
        needs_reference=True,
    ),
    Chart(
        "Heading error",
        "°",
        "Each method's heading, less the reference's",
        partial(_lanes, "heading"),
        AngleScale(1, wraps=True),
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
)
CHARTS = {chart.title: chart for chart in _ALL}
FIRST_SHOWN = ("Roll", "Pitch", "Yaw", "Orthogonality error", "Tilt error", "Heading error")
ALSO_ON_A_TALL_SCREEN = ("Angle per step",)
