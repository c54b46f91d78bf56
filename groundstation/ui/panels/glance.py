"""The tiles that say at a glance whether the data is good, and whether the active method is holding."""

from cy_core.normalizers.methods import ACTIVE
from groundstation import formatting
from groundstation.analysis.firmware import LIMIT_DEG
from groundstation.notices import Severity
from groundstation.session.alarms import is_recording_at_risk
from groundstation.session.loop_rate import ASSUMED
from groundstation.session.scores import EXACT, Score, to_blame
from groundstation.ui import wording
from groundstation.ui.panels.tile import Badge, Tile, TileText

# A method's divergence says nothing of the data, and a disagreement has a headline of its own.
NO_DOUBTS = ("diverged", "tilt-disagrees", "heading-disagrees")
ABOUT_ATTITUDE = (
    "That is all that it takes to compare the methods. This is then no second opinion on the autopilot, so "
    "tilt and heading are not scored."
)
LOOPS = {"demo": "in the demo's own slow loop of {}", ASSUMED: "in an assumed loop of {}"}  # by its origin
ABOUT_SWITCHING = "Keys 1 to 9 and 0 switch the method. A switch changes nothing on the aircraft."


class DataTile(Tile):
    name = "Data"
    share = 22

    def state(self) -> TileText:
        view, theme, replay = self.view, self.view.theme, self.view.replay
        if replay is None:
            return self._live()._replace(caption="Live data", badge=self._recording())
        motion = "ended" if replay.finished else f"{replay.speed:g}×" if replay.playing else "paused"
        caption = f"Replay, {motion}, at {formatting.clock(view.now_s, 1)}"
        if replay.error and not replay.duration_s:
            return TileText(
                "NO DATA", "This log cannot be replayed", theme.danger, loud=True, caption="Replay"
            )
        what_if = Badge("WHAT IF", theme.caution, "The file is unchanged.") if replay.what_ifs else None
        return self._quality()._replace(caption=caption, badge=what_if)

    def _live(self) -> TileText:
        theme, status = self.view.theme, self.view.status
        if status.time_s is None:
            return TileText("WAITING", "No sample has come yet", theme.caution, loud=True)
        if status.is_paused:
            return TileText("PAUSED", "Making way for the pilot's own data", theme.caution, loud=True)
        if status.stale:
            return TileText("NO DATA", f"Last sample {status.age_s or 0:.0f} s ago", theme.danger, loud=True)
        if self.view.frozen:
            return TileText("VIEW FROZEN", "Press L to return to live", theme.accent, loud=True)
        reading, cost, limit = self._quality(), status.pilot_cost, status.pilot_cost_limit
        if cost is not None and limit is not None and round(cost, 2) > limit:
            return reading._replace(detail=f"We slow the pilot's data by {cost:.0%}", colour=theme.caution)
        return reading

    def _quality(self) -> TileText:
        view, theme, status = self.view, self.view.theme, self.view.status
        if view.sample is None or status.stale:
            return TileText("No data", "The log has none at this time", theme.ghost)
        for notice in status.warnings:
            if notice.severity == Severity.UNTRUSTED and notice.code not in NO_DOUBTS:
                advice = "Do not trust the attitude shown"
                return TileText(notice.title, advice, theme.caution, loud=True, more=wording.warning(notice))
        for measure in ("tilt", "heading"):
            if cause := view.warning(f"{measure}-disagrees"):
                error = formatting.degrees(abs(view.sample.values[f"{EXACT}.{measure}"]))
                detail = f"Even exact is {error} from {wording.the_reference(status)}"
                return TileText(
                    f"{measure.capitalize()} is off", detail, theme.caution, more=wording.warning(cause)
                )
        if status.motion == "attitude":
            source = f"Motion from the autopilot's attitude, {formatting.hertz(status.rate_hz)}"
            return TileText("Good data", source, theme.good, more=ABOUT_ATTITUDE)
        source = f"Motion from the IMU, {formatting.hertz(status.rate_hz)}"
        if status.settling:
            return TileText("Settling", source, theme.accent, more="Just aligned, so not scored yet.")
        if view.recent[EXACT].tilt_rms_deg is None:
            return TileText(
                "Unchecked", source, theme.accent, more="There is no reference attitude to check by."
            )
        return TileText("Good data", source, theme.good)

    def _recording(self) -> Badge:
        theme, status = self.view.theme, self.view.status
        if is_recording_at_risk(status):
            return Badge("RECORDING AT RISK", theme.danger, "Ctrl+Shift+R records elsewhere.")
        if status.recording is None:
            return Badge("NOT RECORDING", theme.caution, "Press Ctrl+R to record.")
        return Badge(
            f"RECORDING {formatting.size(status.recorded_bytes)}", theme.good, f"To {status.recording}"
        )


class ActiveTile(Tile):
    """The active lane over the last seconds. The alarms have what happened earlier."""

    name = "Active method"
    share = 27

    def state(self) -> TileText:
        view, theme, status = self.view, self.view.theme, self.view.status
        method, rate = status.settings.method, formatting.hertz(status.loop_rate_hz)
        loop = (
            LOOPS.get(status.loop_rate_from or "", "in a loop of {}")
            if status.loop_rate_hz
            else "stepped once a sample"
        )
        caption = f"{self.name}, {loop.format(rate)}"
        muted = (
            Badge("MUTED", theme.caution, "S turns the alarms' sound on.") if view.preferences.muted else None
        )
        is_imu_wrong = status.motion == "imu" and status.sensor_check and status.sensor_check.has_wrong_imu
        if view.sample is None or status.stale or is_imu_wrong or view.warning("unknown-units"):
            reading = TileText(method, "No usable data to judge it by", theme.ghost)
        else:
            reading = self._judged(method, view.recent[ACTIVE], view.recent[method])
        return reading._replace(caption=caption, badge=muted, lane=method, more=ABOUT_SWITCHING)

    def _judged(self, method: str, active: Score, own: Score) -> TileText:
        """`own` is the method's own lane, which has not inherited another method's matrix."""
        theme, limits = self.view.theme, self.view.preferences.limits
        added, skew = active.added_error_max_deg or 0.0, active.orthogonality_max or 0.0
        adds, square = (
            f"Adds {formatting.degrees(added)}",
            f"orthogonality error {formatting.scientific(skew)}",
        )
        if self._holds(active):
            own_part = formatting.degrees(to_blame(active, own).added_error_max_deg or 0.0)
            return TileText(f"{method} is holding", f"Adds {own_part} now; {square}", theme.good)
        if self._holds(own):
            return TileText(
                f"{method} is recovering",
                f"{formatting.degrees(added)} is left from before the switch",
                theme.accent,
            )
        if active.resets:
            return TileText(
                f"{method} has diverged", "Its matrix broke, and was restarted", theme.danger, loud=True
            )
        if skew > limits.orthogonality:
            return TileText(f"{method} is out of square", f"{adds} now; {square}", theme.danger, loud=True)
        detail = f"{adds} now, where the limit is {LIMIT_DEG:g}°"
        if added > limits.tilt:
            return TileText(f"{method} is far off", detail, theme.danger, loud=True)
        return TileText(f"{method} is drifting", detail, theme.caution)

    def _holds(self, score: Score) -> bool:
        is_square = (score.orthogonality_max or 0) <= self.view.preferences.orthogonality_limit
        return is_square and not score.resets and (score.added_error_max_deg or 0) <= LIMIT_DEG
