"""The top row: whether the data is good, whether the active method holds, and the answer."""

import numpy as np

from groundstation.analysis.firmware import LIMIT_DEG
from groundstation.simulator import Faults
from groundstation.ui.panels.aircraft import AircraftView
from groundstation.ui.panels.alarms import AlarmStrip
from groundstation.ui.panels.banner import Banner
from groundstation.ui.panels.glance import ActiveTile, DataTile
from groundstation.ui.panels.horizon import Horizon
from groundstation.ui.panels.matrix import MatrixNumbers
from groundstation.ui.panels.scores import Scores
from groundstation.ui.panels.warnings import WarningList
from groundstation.ui.sounds import wave_of
from tests.support.streams import frames_of
from tests.ui.driver import has, pixels, pretend


def test_stale_data_never_looks_live(live, played):
    operator = live()
    operator.settle()
    assert operator.tile(DataTile).startswith("WAITING")
    operator.fly(8)
    theme, horizon = operator.view.theme, operator.panel(Horizon)
    assert has(pixels(horizon), theme.sky).any()
    operator.fall_silent()
    assert operator.tile(DataTile).startswith("NO DATA")
    assert not has(pixels(horizon), theme.sky).any()
    assert operator.panel(AircraftView).state() is None
    assert set(operator.panel(MatrixNumbers).state()[0]) == {"-"}
    assert operator.tile(ActiveTile) == "exact. No usable data to judge it by"
    assert operator.panel(AlarmStrip).text.text().startswith("The data stopped.")
    operator.wait(lambda: played == [wave_of(["no-data"])])
    assert operator.panel(Banner).isVisible()


def test_one_look_tells_whether_the_active_method_is_holding(replay):
    operator = replay(method="taylor")
    history, tile, theme = operator.view.source.history, operator.panel(ActiveTile), operator.view.theme
    rows = history.table(0, 30)
    drifts_s = rows["time"][np.argmax(rows["active.added"] > LIMIT_DEG)]
    diverges_s = next(event.time_s for event in operator.view.events if event.kind == "divergence")
    for time_s, headline, colour in (
        (drifts_s - 0.2, "taylor is holding", theme.good),
        (drifts_s, "taylor is drifting", theme.caution),
        (diverges_s + 0.1, "taylor has diverged", theme.danger),
    ):
        operator.view.seek(time_s)
        operator.settle()
        assert (tile.reading.headline, tile.reading.colour) == (headline, colour)
    assert has(pixels(tile), theme.danger).mean() > 0.6


def test_a_method_is_not_blamed_for_the_matrix_that_it_took_over(replay):
    operator = replay(method="taylor")
    rows = operator.view.source.history.table(0, 30)
    operator.view.seek(rows["time"][np.argmax(rows["active.added"] > 5)])
    operator.settle()
    operator.press("9")
    operator.wait(lambda: operator.view.replay.progress is None)
    operator.press(".", ".")
    assert operator.tile(ActiveTile).startswith("exact is recovering")


def test_a_method_that_holds_is_not_said_to_add_what_is_left_from_before_the_switch(replay):
    operator = replay(method="taylor")
    rows = operator.view.source.history.table(0, 30)
    operator.view.seek(rows["time"][np.argmax(rows["active.added"] > 0.3)])
    operator.settle()
    operator.press("9")
    operator.wait(lambda: operator.view.replay.progress is None)
    operator.press(".", ".")
    assert operator.view.sample.values["active.added"] > 0.2
    assert operator.tile(ActiveTile).startswith("exact is holding. Adds 0.00° now")


def test_the_uncertainty_does_not_vouch_for_a_failing_method(replay):
    operator = replay(at=8, method="taylor")
    operator.press("F9")
    numbers = operator.panel(MatrixNumbers)
    assert numbers.shown[2] == f"uncertainty {operator.view.sample.values['tilt_uncertainty']:.2f}°"
    operator.view.seek(15)
    operator.settle()
    assert numbers.shown[2].endswith(f"method adds {operator.view.sample.values['active.added']:.0f}°")


def test_the_data_is_not_called_good_once_the_reference_has_stopped(live):
    operator = live("hover")
    operator.fly(8)
    operator.wait(lambda: operator.tile(DataTile).startswith("Good data"), flying=True)
    advance = operator.aircraft.advance
    operator.aircraft.advance = lambda time: b"".join(f for f in frames_of(advance(time)) if f[7] in (0, 27))
    operator.fly(7)
    operator.wait(lambda: operator.tile(DataTile).startswith("Unchecked."), flying=True)
    operator.wait(lambda: operator.view.warning("partial-reference"), flying=True)


def test_a_slow_imu_that_is_insisted_on_is_flagged_and_not_ranked(live):
    operator = live("flips", rate=2, faults=Faults(no_magnetometer=True))
    operator.view.configure(motion="imu")
    operator.fly(30)
    operator.wait(lambda: "Do not trust" in operator.tile(DataTile))
    assert "IMU RATE TOO LOW" in operator.panel(Horizon).flag()
    operator.press("F8")
    assert operator.panel(Scores).ranking.text().startswith("No ranking")
    operator.click(operator.panel(Banner).more)
    assert operator.panel(WarningList).isVisible()


def test_a_slow_radio_is_a_calm_window_whose_plots_say_where_the_motion_comes_from(live):
    operator = live("turns", method="taylor", rate=2)
    operator.open_plots("Added error", "Tilt error")
    operator.feed(25)
    operator.wait(lambda: operator.view.now_s > 24)
    assert operator.tile(DataTile).startswith("Good data. Motion from the autopilot's attitude")
    assert operator.tile(ActiveTile).startswith("taylor is holding")
    assert operator.panel(AlarmStrip).isHidden() and operator.panel(Banner).isHidden()
    (span,) = operator.board.docks.open["Added error"].labels.spans
    assert span.name == "motion from the attitude" and span.end_s - span.start_s > 19
    assert operator.plots["Tilt error"].is_empty


def test_a_method_is_not_said_to_hold_on_an_imu_with_the_wrong_axes(replay, flight_logs):
    operator = replay(at=5, path=flight_logs / "boards" / "z-up.tlog", motion="imu")
    assert not operator.view.alarms.all  # the warning says what to mend, and that is not done in flight
    assert operator.tile(ActiveTile) == "exact. No usable data to judge it by"


def test_a_pause_of_our_own_making_is_not_shown_as_a_lost_link(live):
    operator = live()
    operator.fly(1)
    pretend(operator, stale=True, is_paused=True)
    assert operator.tile(DataTile).startswith("PAUSED") and operator.panel(AlarmStrip).isHidden()
