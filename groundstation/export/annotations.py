"""What stands around the curves of the report's plots: flight modes, markers, and the motion's source."""

from collections.abc import Sequence
from typing import cast
from unicodedata import east_asian_width

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.transforms import Affine2DBase, ScaledTranslation, Transform, blended_transform_factory

from groundstation.analysis.results import Summary
from groundstation.export.flight_modes import FlightModes
from groundstation.export.text import printable
from groundstation.session.events import Event

ROW_IN = 0.17  # the height of a row of names above the plots, in inches
LETTER_IN = 0.068  # the width of a letter there, with some to spare for the browser's own font
FONT_SIZE = 8
MARKER_ROWS = 3
LONGEST_TEXT = 32  # letters of a marker; the list of events has all of it
MOST_MARKERS = 60  # more lines than this would hide the curves
STRIP_SHARE = 0.045  # of a panel's height
FROM_ATTITUDE = "motion from the attitude"

Spans = Sequence[tuple[float, float]]


class Annotations:
    """Laid out once for a flight, and then drawn on each plot against time."""

    def __init__(self, summary: Summary, from_attitude: Spans, width_in: float) -> None:
        self.start_s, end_s = summary.time_span
        self.end_s = max(end_s, self.start_s + 0.01)
        self._letter_s = (self.end_s - self.start_s) * LETTER_IN / width_in
        self._modes = FlightModes(summary.events, summary.first_mode)
        self._from_attitude = from_attitude
        markers = [event for event in summary.events if event.kind in ("marker", "switch")]
        self._markers = markers if len(markers) <= MOST_MARKERS else []
        self._labels = self._place_labels()
        self.unlabelled = len(markers) - len(self._labels)

    @property
    def height_in(self) -> float:
        """The room that it needs above the first panel."""
        return ROW_IN * (1 + max((row for row, *_ in self._labels), default=0))

    def draw(self, panels: Sequence[Axes]) -> None:
        for axes in panels:
            for mode in self._modes.between(self.start_s, self.end_s):
                axes.axvspan(mode.start_s, mode.end_s, color=self._modes.hue(mode.name), alpha=0.08, lw=0)
            for marker in self._markers:
                axes.axvline(marker.time_s, color="#333333", lw=0.7, ls=":")
        self._name_modes(panels[0])
        self._name_markers(panels[0])
        self._mark_motion(panels[-1])

    def _place_labels(self) -> list[tuple[int, Event, str, bool]]:
        """Each in the lowest row that has room: the row, the marker, its text, and whether that runs left."""
        taken: dict[int, list[tuple[float, float]]] = {row: [] for row in range(1, MARKER_ROWS + 1)}
        labels = []
        # The operator's own words come before the switches.
        for marker in sorted(self._markers, key=lambda marker: marker.kind != "marker"):
            text = _shortened(printable(marker.text))
            text = f"→ {text}" if marker.kind == "switch" else text
            length_s = self._length_s(text)
            runs_left = marker.time_s + length_s > self.end_s
            left = marker.time_s - length_s if runs_left else marker.time_s
            for row, spans in taken.items():
                if all(left + length_s <= start or end <= left for start, end in spans):
                    spans.append((left, left + length_s))
                    labels.append((row, marker, text, runs_left))
                    break
        return labels

    def _length_s(self, text: str) -> float:
        """Along the time axis, with a space."""
        return self._letter_s * (_letters_wide(text) + 1)

    def _name_modes(self, axes: Axes) -> None:
        """In a strip above the plot. A mode that never lasts long enough for that is named in the legend."""
        above, modes = _inches_above(axes), self._modes.between(self.start_s, self.end_s)
        roomy = [mode for mode in modes if mode.end_s - mode.start_s > self._length_s(mode.name)]
        named = {mode.name for mode in roomy}
        for start_s, end_s, name in modes:
            band = Rectangle((start_s, 0), end_s - start_s, ROW_IN, transform=above, clip_on=False)
            band.set(color=self._modes.hue(name), alpha=0.3, lw=0, label="" if name in named else name)
            axes.add_artist(band)
        for start_s, end_s, name in roomy:
            middle_s = (start_s + end_s) / 2
            axes.text(middle_s, ROW_IN / 4, name, transform=above, ha="center", size=FONT_SIZE - 1)

    def _name_markers(self, axes: Axes) -> None:
        above = _inches_above(axes)
        for row, marker, text, runs_left in self._labels:
            heights = [row * ROW_IN, (row + 0.9) * ROW_IN]
            axes.plot(
                [marker.time_s] * 2,
                heights,
                transform=above,
                clip_on=False,
                color="#333333",
                lw=0.9,
                scaley=False,
            )
            axes.text(
                marker.time_s + self._letter_s * (-0.4 if runs_left else 0.4),
                (row + 0.2) * ROW_IN,
                text,
                transform=above,
                ha="right" if runs_left else "left",
                size=FONT_SIZE,
            )

    def _mark_motion(self, axes: Axes) -> None:
        """With a hatched strip, for which the axis is lengthened so that it hides no curve."""
        if self._from_attitude:
            top = axes.get_ylim()[1]  # this also settles the automatic limits
            bottom = (axes.transAxes + axes.transData.inverted()).transform((0, -1.3 * STRIP_SHARE))[1]
            axes.set_ylim(bottom, top)
        for place, (start_s, end_s) in enumerate(self._from_attitude):
            label = FROM_ATTITUDE if place == 0 else None
            axes.axvspan(
                start_s,
                end_s,
                ymax=STRIP_SHARE,
                facecolor="white",
                edgecolor="#666666",
                hatch="//////",
                lw=0,
                zorder=3,
                label=label,
            )


def _inches_above(axes: Axes) -> Transform:
    """From the time, and the inches above the top of these axes."""
    inches = axes.figure.dpi_scale_trans + ScaledTranslation(0, 1, cast(Affine2DBase, axes.transAxes))
    return blended_transform_factory(axes.transData, inches)


def _shortened(text: str) -> str:
    return text if len(text) <= LONGEST_TEXT else f"{text[: LONGEST_TEXT - 1]}…"


def _letters_wide(text: str) -> float:
    """Chinese and Japanese characters take two letters' room, and capitals more than one."""
    return sum(2 if east_asian_width(letter) in "WF" else 1.25 if letter.isupper() else 1 for letter in text)
