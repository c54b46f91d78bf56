"""The tiles along the top: what the operator must see at a glance."""

from cy_core.normalizers.methods import ACTIVE
from groundstation.analysis.ranking import TILT
from groundstation.notices import Severity
from groundstation.session.alarms import is_recording_at_risk
from groundstation.session.scores import EXACT
from groundstation.ui import wording
from groundstation.ui.panels.tile import Reading, Tile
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


class DataTile(Tile):
    caption = "Data"
    share = 11

    def state(self) -> Reading:
        theme, status, replay = self.view.theme, self.view.status, self.view.replay
        if replay:
            if replay.error and not replay.duration_s:
                return Reading("NO DATA", "This log cannot be replayed", theme.danger, loud=True)
            motion = "ended" if replay.finished else f"{replay.speed:g}×" if replay.playing else "paused"
            time = wording.clock(self.view.now_s)
            if replay.what_ifs:
                return Reading(f"WHAT IF, {motion}", f"At {time}. The file is unchanged", theme.caution, True)
            return Reading(f"REPLAY, {motion}", f"Recorded data, at {time}", theme.accent)
        if status.time_s is None:
            return Reading("WAITING", "No IMU sample yet", theme.caution, loud=True)
        if status.stale:
            return Reading("NO DATA", f"Last sample {status.age_s or 0:.0f} s ago", theme.danger, loud=True)
        if self.view.frozen:
            return Reading("VIEW FROZEN", "Press L to return to live", theme.accent, loud=True)
        rate, cost, limit = wording.rate(status.rate_hz), status.pilot_cost, status.pilot_cost_limit
        if cost is None or limit is None:
            return Reading("LIVE", f"IMU at {rate}", theme.good)
        more = f"Our requests slow the pilot's own data by {cost:.0%}. Settings allows {100 * limit:g}%."
        colour = theme.caution if round(cost, 2) > limit else theme.good
        return Reading(f"LIVE, {rate}", f"Costs the pilot {cost:.0%}", colour, more=more)


class RecordingTile(Tile):
    caption = "Recording"

    def state(self) -> Reading:
        theme, status = self.view.theme, self.view.status
        if is_recording_at_risk(status):
            return Reading("AT RISK", "Ctrl+Shift+R records elsewhere", theme.danger, loud=True)
        if status.recording is None:
            return Reading("NOT RECORDING", "Press Ctrl+R to record", theme.caution)
        written = f"{wording.size(status.recorded_bytes)} written"
        return Reading("RECORDING", written, theme.good, more=f"{written} to {status.recording}")


class ActiveTile(Tile):
    caption = "Active method"
    share = 11

    def state(self) -> Reading:
        theme, method = self.view.theme, self.view.status.settings.method
        more = "Keys 1 to 9 switch the method. A switch changes nothing on the aircraft."
        if (failed_s := self._failed_s()) is not None:
            detail = f"Failed at {wording.clock(failed_s, 0)}. Try another"
            return Reading(method, detail, theme.danger, lane=method, more=more)
        return Reading(method, "On this computer only", theme.ghost, lane=method, more=more)

    def _failed_s(self) -> float | None:
        """When the lane diverged or raised the orthogonality alarm, if that was since the last switch."""
        view = self.view
        times = [alarm.time_s for alarm in view.alarms.raised if alarm.kind == "orthogonality"]
        failed_s = max((*times, *_divergences(view)), default=None)
        since = () if failed_s is None else view.events_between(failed_s, view.now_s)
        return None if any(event.kind == "switch" for event in since) else failed_s


class HealthTile(Tile):
    """The active method as it is now. The alarms' tile has what happened earlier."""

    caption = "Health"
    share = 13

    def state(self) -> Reading:
        view, theme, status = self.view, self.view.theme, self.view.status
        if view.sample is None or status.stale or view.warning("unknown-units"):
            return Reading("Unknown", "No usable data to judge by", theme.ghost)
        if _divergences(view):
            return Reading("Diverged", "Its matrix broke, and was restarted", theme.danger)
        over, limits = view.alarms.over_limit(), view.preferences.limits
        if "orthogonality" in over:
            detail = f"Orthogonality error above {wording.scientific(limits.orthogonality)}"
            return Reading("Out of square", detail, theme.danger)
        # Another method's divergence says nothing of this one, and a disagreement has a headline of its own.
        apart = ("diverged", "tilt-disagrees", "heading-disagrees")
        for notice in status.warnings:
            if notice.severity == Severity.UNTRUSTED and notice.code not in apart:
                return Reading(
                    "Do not trust",
                    notice.title,
                    theme.caution,
                    True,
                    more=notice.text,
                )
        for measure in ("tilt", "heading"):
            cause = view.warning(f"{measure}-disagrees")
            if measure in over or cause:
                error = wording.degrees(abs(view.sample.values[f"{ACTIVE}.{measure}"]))
                detail = f"{error} away from {wording.the_reference(status)}"
                colour = theme.danger if measure in over else theme.caution
                return Reading(
                    f"{measure.capitalize()} is off", detail, colour, more=cause.text if cause else ""
                )
        if status.settling:
            return Reading("Settling", "Just aligned, so not scored yet", theme.accent)
        if not view.has_reference:
            return Reading("Unchecked", "No reference attitude to check by", theme.accent)
        return Reading("Healthy", "Matrix, tilt and heading within limits", theme.good)


class BestTile(Tile):
    """At the rate at which the lanes step, which need not be the firmware's."""

    caption = "Best"
    share = 13

    def state(self) -> Reading:
        view = self.view
        span = f"last {wording.duration(view.span_s)}" if view.is_scrolling else "plotted span"
        span = "selection" if view.selection else "whole flight" if view.shows_all else span
        rate = view.status.settings.loop_rate or view.status.rate_hz
        return self._ranked()._replace(about=f"{f' at {wording.rate(rate)}' if rate else ''}, {span}")

    def _ranked(self) -> Reading:
        view, theme, ranking = self.view, self.view.theme, self.view.ranking
        if view.settling_share > MOST_SETTLING:
            return Reading("Cannot rank", "The filter was settling too often", theme.ghost)
        if ranking is None or ranking.outcome in NOT_RANKED:
            return Reading(
                "Cannot rank", NOT_RANKED[ranking.outcome if ranking else "too-short"], theme.ghost
            )
        if not ranking.leaders:
            return Reading("All failed", "Each diverged or went out of square", theme.caution)
        best, names = ranking.best, wording.listed(list(ranking.leaders))
        least = min(score.tilt_rms_deg or 0.0 for score in ranking.leaders.values())
        tilt, exact = wording.degrees(least), wording.degrees(view.scores[EXACT].tilt_rms_deg)
        more = (
            f"Closest to {wording.the_reference(view.status)}: {names}, with a tilt error from {tilt} RMS. "
        )
        more += f"The exact step, which is no normalizer, has {exact}. "
        more += "For the one that your firmware can fly at its own loop rate, press Verdict."
        if least > view.preferences.tilt_limit:
            return Reading("All far off", f"The best is {tilt} off in tilt", theme.caution, more=more)
        if len(best) > 1:
            return Reading(f"{len(best)} are equal", names, theme.ghost, more=more)
        detail = (
            f"Tilt error {tilt}; exact has {exact}"
            if TILT in ranking.exact_leads_in
            else f"Tilt error {tilt} RMS"
        )
        return Reading(
            best[0] if best else "All alike", detail, theme.ghost, lane=next(iter(best), None), more=more
        )


def _divergences(view: View) -> list[float]:
    """When the active lane diverged, if it just has."""
    recent = view.events_between(view.now_s - DIVERGENCE_SHOWN_S, view.now_s)
    return [event.time_s for event in recent if event.kind == "divergence" and event.text == ACTIVE]
