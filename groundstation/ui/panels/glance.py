"""The tiles along the top: the five things that the operator must see at a glance."""

from typing import NamedTuple

from PyQt5.QtCore import QRectF, QSize
from PyQt5.QtWidgets import QSizePolicy

from cy_core.normalizers.methods import ACTIVE
from groundstation.analysis.ranking import rank_span
from groundstation.session.scores import EXACT
from groundstation.ui import wording
from groundstation.ui.commands import FLIGHT
from groundstation.ui.controls import row, set_tip, tool
from groundstation.ui.drawing import Brush, text_width
from groundstation.ui.panels.base import Canvas
from groundstation.ui.theme import legible_on, mixed
from groundstation.ui.view import View

DIVERGENCE_SHOWN_S = 3.0
MOST_SETTLING = 1 / 3
NOT_RANKED = {
    "unknown-units": "The IMU's units are unknown",
    "too-slow": "The IMU rate is too low",
    "no-reference": "No reference to compare with",
    "too-short": "Too little is scored yet",
    "lost": "No method follows the reference",
}


class Reading(NamedTuple):
    headline: str
    detail: str
    colour: str
    loud: bool = False  # fills the whole tile with the colour


class Tile(Canvas):
    caption = ""
    share = 10  # of the window's width

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.setFixedHeight(62)
        policy = QSizePolicy(QSizePolicy.Ignored, QSizePolicy.Fixed)
        policy.setHorizontalStretch(self.share)
        self.setSizePolicy(policy)
        self.setAccessibleName(self.caption)

    def minimumSizeHint(self) -> QSize:
        return QSize(12 * self.share, 62)

    def state(self) -> Reading:
        raise NotImplementedError

    def changed(self) -> None:
        reading = self.state()
        self.setAccessibleDescription(f"{reading.headline}. {reading.detail}")
        set_tip(self, reading.detail)
        self.update()

    def headline_end(self) -> int:
        return self.width() - 10

    def draw(self, brush: Brush, box: QRectF) -> None:
        theme, reading = self.view.theme, self.state()
        strong, weak = theme.ink, theme.muted
        if reading.loud:
            brush.card(box, reading.colour, radius=5)
            strong = weak = legible_on(reading.colour)
        else:
            fill = mixed(theme.surface, reading.colour, 0.1)
            brush.card(box, fill, mixed(theme.border, reading.colour, 0.35), radius=5)
        width = box.width() - 20
        brush.text(QRectF(12, 4, width, 14), self.caption.upper(), weak, 10, bold=True)
        brush.card(QRectF(12, 23, 14, 14), strong if reading.loud else reading.colour, radius=7)
        room = self.headline_end() - 32
        size = next((size for size in (21, 19, 17) if text_width(reading.headline, size, True) <= room), 15)
        brush.text(QRectF(32, 17, room, 25), reading.headline, strong, size, bold=True)
        size = 12 if text_width(reading.detail) <= width else 11
        brush.text(QRectF(12, 42, width, 16), reading.detail, weak, size)


class DataTile(Tile):
    caption = "Data"

    def state(self) -> Reading:
        theme, status, replay = self.view.theme, self.view.status, self.view.replay
        if replay:
            if replay.error:
                return Reading("NO DATA", "This log cannot be replayed", theme.danger, loud=True)
            motion = "ended" if replay.finished else f"{replay.speed:g}×" if replay.playing else "paused"
            time = wording.clock(self.view.now_s)
            if replay.what_ifs:
                return Reading(
                    f"WHAT IF, {motion}", f"At {time}. The file is unchanged", theme.caution, loud=True
                )
            return Reading(f"REPLAY, {motion}", f"Recorded data, at {time}", theme.accent)
        if status.time_s is None:
            return Reading("WAITING", "No IMU sample yet", theme.caution, loud=True)
        if status.stale:
            detail = f"Last sample {status.age_s or 0:.0f} s ago"
            return Reading("NO DATA", detail, theme.danger, loud=True)
        if self.view.frozen:
            return Reading("VIEW FROZEN", "Data is live. L returns to it", theme.accent, loud=True)
        return Reading("LIVE", f"IMU at {wording.rate(status.rate_hz)}", theme.good)


class RecordingTile(Tile):
    caption = "Recording"

    def state(self) -> Reading:
        theme, status = self.view.theme, self.view.status
        if self.view.replay:
            return Reading("Read only", "A replay never alters its file", theme.ghost)
        if any(notice.code.startswith("disk-") for notice in status.warnings):
            return Reading("AT RISK", "See the warning below", theme.danger, loud=True)
        if status.recording is None:
            return Reading("NOT RECORDING", "Ctrl+R starts a file", theme.caution)
        return Reading("RECORDING", f"{wording.size(status.recorded_bytes)} written", theme.good)


class ActiveTile(Tile):
    caption = "Active method"
    share = 13

    def state(self) -> Reading:
        method = self.view.status.settings.method
        detail = "It failed. Keys 1 to 9 switch the method" if self._has_failed() else wording.ON_THE_GROUND
        return Reading(method, detail, self.view.theme.lane(method))

    def _has_failed(self) -> bool:
        """Whether the lane has diverged, or raised the orthogonality alarm, since the last switch."""
        view = self.view
        times = (_diverged_s(view), view.alarms.orthogonality.raised_s)
        failed_s = max((time_s for time_s in times if time_s is not None), default=None)
        return failed_s is not None and not any(
            event.kind == "switch" for event in view.events_between(failed_s, view.now_s)
        )


class HealthTile(Tile):
    caption = "Health"
    share = 16

    def __init__(self, view: View) -> None:
        super().__init__(view)
        command = view.commands.add(FLIGHT, "Acknowledge the alarm", view.alarms.acknowledge, "A")
        self.acknowledge = tool(command, "Acknowledge (A)")
        self.acknowledge.hide()
        layout = row(None, self.acknowledge)
        layout.setContentsMargins(0, 6, 8, 22)
        self.setLayout(layout)

    def headline_end(self) -> int:
        return self.acknowledge.x() - 4 if self.acknowledge.isVisible() else super().headline_end()

    def changed(self) -> None:
        self.acknowledge.setVisible(bool(self.view.alarms.raised))
        super().changed()

    def state(self) -> Reading:
        view, theme = self.view, self.view.theme
        if alarms := view.alarms.raised:
            reached = ", ".join(f"{alarm.name.lower()} {alarm.spell(alarm.worst)}" for alarm in alarms)
            since = wording.clock(min(alarm.raised_s or 0.0 for alarm in alarms))
            return Reading(f"ALARM at {since}", f"Worst {reached}", theme.danger, loud=True)
        if view.status.time_s is None or view.status.stale or view.warning("unknown-units"):
            return Reading("Unknown", "No usable data to judge by", theme.ghost)
        if _diverged_s(view) is not None:
            return Reading("Diverged", "It failed, and was restarted from exact", theme.danger)
        for alarm in view.alarms.all:
            if alarm.is_over(view.now_s):
                return Reading(
                    "Over the limit", f"{alarm.name} above {alarm.spell(alarm.limit)}", theme.danger
                )
        if view.warning("low-rate"):
            return Reading(
                "Do not trust", "The IMU rate is too low for this motion", theme.caution, loud=True
            )
        if view.status.settling:
            return Reading("Settling", "Just aligned, and not scored yet", theme.accent)
        if not view.has_reference:
            return Reading("Orthogonal", "No reference, so its attitude is unchecked", theme.accent)
        return Reading("Healthy", "Orthogonality and tilt are within their limits", theme.good)


class BestTile(Tile):
    caption = "Best method"
    share = 12

    def state(self) -> Reading:
        view, theme = self.view, self.view.theme
        span = "the selection" if view.selection else "the plots"
        ranking = rank_span(view.source.history, view.status, *view.scored_span)
        if view.settling_share > MOST_SETTLING:
            return Reading("Cannot rank", f"Settling for {view.settling_share:.0%} of {span}", theme.ghost)
        if ranking.outcome in NOT_RANKED:
            return Reading("Cannot rank", NOT_RANKED[ranking.outcome], theme.ghost)
        if not ranking.leaders:
            return Reading("None held up", "Every normalizer diverged or went out of square", theme.caution)
        best = ranking.best
        if ranking.exact_leads_in:
            return Reading(EXACT, f"Best normalizer: {', '.join(best) or 'all tie'}", theme.lane(EXACT))
        if not best:
            return Reading("No clear lead", f"No real difference over {span}", theme.ghost)
        if len(best) > 1:
            return Reading(f"{len(best)} methods tie", ", ".join(best), theme.ink)
        tilt = wording.degrees(ranking.leaders[best[0]].tilt_rms_deg or 0.0)
        return Reading(best[0], f"Tilt RMS {tilt} from {view.status.reference_kind}", theme.lane(best[0]))


def _diverged_s(view: View) -> float | None:
    """When the active lane diverged, if it just has."""
    recent = reversed(view.events_between(view.now_s - DIVERGENCE_SHOWN_S, view.now_s))
    return next((e.time_s for e in recent if e.kind == "divergence" and e.text == ACTIVE), None)
