"""The radio fades, or the station joins in the air."""

import numpy as np
import pytest

from cy_core.mavlink.records import Kind, Option
from cy_core.rows import Flag
from groundstation.session.session import Session
from groundstation.simulator import Faults, Flight
from tests.support.scoring import (
    Track,
    after_fades,
    faded,
    joined_at,
    records_of,
    simulated,
    without,
    without_autopilot,
)

# Turns, rolls and the loop of the plane, and the box and flips of the copter.
MOMENTS = {"plane-turns-50hz": [29, 52, 77, 109, 116, 118, 121], "copter-flips-200hz": [33, 52, 59]}


@pytest.mark.parametrize("name", MOMENTS)
@pytest.mark.parametrize(("sensors_alone", "after_s", "most"), [(False, 1, 2), (True, 8, 3)])
def test_the_tilt_comes_back_and_is_doubted_until_then(flight_logs, name, sensors_alone, after_s, most):
    records = records_of(flight_logs / "sitl" / f"{name}.tlog")
    for track, since in after_fades(without_autopilot(records) if sensors_alone else records, MOMENTS[name]):
        assert bool(track.all_flags & Flag.FROM_AUTOPILOT) != sensors_alone
        assert track.tilt[since >= after_s].max() < most
        assert track.covered >= 0.8


def test_a_slow_stream_is_not_aligned_in_the_middle_of_a_sharp_turn(flight_logs):
    for track, since in after_fades(
        records_of(flight_logs / "sitl" / "copter-radio-10hz.tlog"), [31, 41, 46]
    ):
        assert track.tilt[since >= 1].max() < 2.3  # it reaches 2° with no fade


def test_a_gap_keeps_the_bias(tmp_path):
    records = simulated(tmp_path, Flight("turns", faults=Faults(gyro_bias=0.07)), 45)
    samples = Session().feed(faded(without_autopilot(records), 30, 3, 10)).samples
    assert np.ptp(samples["gyro_bias"][samples["time"] > 29], axis=0).max() < 0.004


def test_truth_never_aligns_a_lane(flight_logs):
    records = faded(records_of(flight_logs / "sitl" / "copter-radio-10hz.tlog"), 30, 2, 10)
    blind = without(records, Kind.EULER, Kind.QUATERNION)
    with_truth, with_none = (Session().feed(part).matrices for part in (without_autopilot(records), blind))
    np.testing.assert_array_equal(with_truth, with_none)


def test_the_autopilot_is_asked_on_joining_in_the_air_and_not_on_the_ground(flight_logs):
    records = records_of(flight_logs / "sitl" / "plane-turns-50hz.tlog")
    assert not Track(records).all_flags & Flag.FROM_AUTOPILOT
    joined = Track(joined_at(records, 60), 2)
    assert joined.all_flags & Flag.FROM_AUTOPILOT
    assert joined.tilt.max() < 2


@pytest.mark.parametrize("gps", [True, False])
def test_a_lane_that_was_aligned_to_its_reference_is_not_flattered(flight_logs, gps):
    records = records_of(flight_logs / "sitl" / "copter-flips-200hz.tlog")
    records = without(records[records["options"] & Option.TRUTH == 0], Kind.QUATERNION)
    records = records if gps else without(records, Kind.GPS)
    records["values"][records["kind"] == Kind.EULER, 0] += np.radians(3)
    for start_s in (20, 40, 70):
        scored = Track(faded(records, start_s, 1.5, 19))
        first_scored = scored.tilt[scored.samples["time"] > start_s][:100]
        assert first_scored.mean() > 0.8 * 3


def test_a_short_fade_in_a_flip_is_a_gap_too(flight_logs):
    records = records_of(flight_logs / "sitl" / "copter-flips-200hz.tlog")
    for track, since in after_fades(records, np.arange(53, 67, 0.35), length_s=0.22, then_s=6):
        assert track.tilt[since >= 1].max() < 2
