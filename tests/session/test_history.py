"""History against plain NumPy on the rows that it should still hold."""

import warnings

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cy_core.engine import packing
from cy_core.rows import UNSCORED, Flag
from groundstation.session import storage
from groundstation.session.history import LIVE_ROWS, History, pack
from groundstation.session.scores import Score
from tests.support import summaries

LANES = ("a", "b", "active")
ROWS = 5000


def random_rows(rng):
    values = rng.normal(size=(ROWS, 18)).astype(np.float32)
    values[:, 9:12] = abs(values[:, 9:12])
    codes = rng.integers(-32767, 32768, (ROWS, 27)).astype(np.int16)
    codes[:, -3:] = abs(codes[:, -3:])
    unpaired = rng.random(ROWS) < 0.7
    values[unpaired, 3:6] = values[unpaired, 12:] = np.nan
    codes[unpaired, ::2] = -32768
    gaps = rng.random(ROWS) < 0.003
    return {
        "time": np.cumsum(rng.choice([0, 0.01, 0.01, 0.02], ROWS) + 2 * gaps),
        "flags": (gaps * Flag.GAP | (rng.random(ROWS) < 0.2) * Flag.SETTLING).astype(np.uint32),
        "diverged": (rng.integers(0, 8, ROWS) * (rng.random(ROWS) < 0.02)).astype(np.uint32),
        "method": rng.integers(0, 2, ROWS),
        "values": values,
        "codes": codes,
        "matrix": packing.pack_matrices(rng.normal(size=(ROWS, 3, 3))),
    }


def decoded(rows):
    numbers = packing.NUMBERS[rows["codes"]]
    numbers[:, 15:24] = packing.ANGLES[rows["codes"][:, 15:24]]
    return np.hstack([rows["values"], numbers])


@pytest.fixture(params=["roomy", "wrapped", "outrun", "grown"])
def filled(request, monkeypatch):
    """A history, the rows that it keeps, and some spans. As in a live run, each last row is written twice."""
    monkeypatch.setattr(storage, "MOST_IN_MEMORY", 256 if request.param == "grown" else 1 << 20)
    limit = {"roomy": 8192, "wrapped": 1536, "outrun": 256, "grown": None}[request.param]
    rng = np.random.default_rng(1)
    history, rows, at = History(LANES, limit), random_rows(rng), 0
    while at < ROWS:
        stop = min(ROWS, at + rng.choice([1, 2, 31, 32, 500]))
        part = {name: column[at : stop + 1].copy() for name, column in rows.items()}
        part["values"][stop - at :] = 99
        history.write(at, part)
        at = stop
    kept = {name: column[-(limit or ROWS) :] for name, column in rows.items()}
    first, last = kept["time"][[0, -1]]
    spans = [(first - 9, last + 9), (first, last), *np.sort(rng.uniform(first, last, (12, 2)))]
    return history, kept, spans


def test_the_table_holds_the_rows_of_the_span(filled):
    history, rows, spans = filled
    assert history.span == (rows["time"][0], rows["time"][-1])
    for start, end in spans:
        inside, table = (start <= rows["time"]) & (rows["time"] <= end), history.table(start, end)
        np.testing.assert_array_equal(table["time"], rows["time"][inside])
        columns = np.stack([table[name] for name in history.columns], axis=1)
        np.testing.assert_array_equal(columns, decoded(rows)[inside])


@pytest.mark.parametrize("bins", [1, 7, 200])
def test_the_envelope_keeps_every_extreme_and_gap(filled, bins):
    history, rows, spans = filled
    for start, end in spans:
        edges = start + (end - start) * np.arange(bins + 1) / bins
        inside = (start <= rows["time"]) & (rows["time"] <= end)
        places = np.searchsorted(edges[1:-1], rows["time"][inside], "right")
        low, high = np.full((2, bins, len(history.columns)), np.nan, np.float32)
        np.fmin.at(low, places, decoded(rows)[inside])
        np.fmax.at(high, places, decoded(rows)[inside])
        envelope = history.envelope(history.columns, start, end, bins)
        np.testing.assert_array_equal(envelope.low, low.T)
        np.testing.assert_array_equal(envelope.high, high.T)
        some = [history.columns.index(name) for name in ("b.added", "b.tilt", "gyro_y", "yaw")]
        part = history.envelope([history.columns[index] for index in some], start, end, bins)
        np.testing.assert_array_equal(part.low, low.T[some])
        assert set(np.flatnonzero(envelope.gap)) == set(places[rows["flags"][inside] & Flag.GAP != 0])


def test_flags_are_counted_and_gathered_over_any_span(filled):
    history, rows, spans = filled
    for start, end in spans:
        flags = rows["flags"][(start <= rows["time"]) & (rows["time"] <= end)]
        share = np.count_nonzero(flags & Flag.SETTLING) / max(1, len(flags))
        assert history.share_with(Flag.SETTLING, start, end) == share
    assert history.recent_flags(np.inf, np.inf) == np.bitwise_or.reduce(rows["flags"]) != 0


def test_scores_leave_out_settling_and_count_resets(filled):
    history, rows, spans = filled
    for start, end in spans:
        inside = (start <= rows["time"]) & (rows["time"] <= end)
        scored = rows["flags"][inside] & UNSCORED == 0
        for number, score in enumerate(history.scores(start, end).values()):
            errors = rows["values"][inside, 9 + number :: 3].astype(float)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of empty spans
                rms = [np.mean(errors[:, 0] ** 2), *np.nanmean(errors[scored, 1:] ** 2, axis=0)]
            ours = np.array([score.orthogonality_rms, score.tilt_rms_deg, score.heading_rms_deg], float)
            np.testing.assert_allclose(ours, np.sqrt(rms), rtol=1e-9)
            assert score.orthogonality_max == max(errors[:, 0], default=None)
            added = decoded(rows)[inside, number - 3].astype(float)
            added = added[~np.isnan(added)]
            assert score.added_error_max_deg == max(added, default=None)
            assert score.added_error_rms_deg == (
                pytest.approx(np.sqrt(np.mean(added**2))) if len(added) else None
            )
            assert score.resets == np.sum(rows["diverged"][inside] >> number & 1)


def test_a_sample_is_the_last_row_so_far_with_a_recent_reference(filled):
    history, rows, spans = filled
    assert history.sample_at(rows["time"][0] - 1e-6) is None
    for _, time_s in spans:
        row, sample = np.flatnonzero(rows["time"] <= time_s)[-1], history.sample_at(time_s)
        assert (sample.time_s, sample.method) == (rows["time"][row], LANES[rows["method"][row]])
        np.testing.assert_array_equal(sample.matrix, packing.unpack_matrix(rows["matrix"][row]))
        recent = rows["values"][: row + 1, 3][rows["time"][: row + 1] >= sample.time_s - 0.5]
        np.testing.assert_equal(sample.values["ref_roll"], [np.nan, *recent[~np.isnan(recent)]][-1])


def test_stepping_visits_every_time_in_both_directions(filled):
    history, rows, _ = filled
    times = np.unique(rows["time"]).tolist()
    assert [history.step(time_s, 1) for time_s in times] == [*times[1:], times[-1]]
    assert [history.step(time_s, -1) for time_s in times] == [times[0], *times[:-1]]


def test_the_rate_counts_new_samples_since_the_last_gap():
    rows = {name: column[:300] for name, column in random_rows(np.random.default_rng(0)).items()}
    rows["time"] = np.repeat([*np.arange(100) / 100, *(1.5 + np.arange(50) / 50)], 2)
    rows["flags"] = np.tile([0, Flag.REPEATED], 150) | Flag.GAP * (np.arange(300) == 200)
    (history := History(LANES, 320)).write(0, rows)
    assert (history.rate_at(0.9, 2), history.rate_at(9, 2)) == pytest.approx((100, 50))


def test_an_empty_history_answers_with_nothing():
    history = History(LANES)
    assert history.span is history.sample_at(1) is history.rate_at(1, 2) is None
    assert np.isnan(history.envelope(["roll"], 0, 1, 5).low).all()
    assert history.scores(0, 1)["a"] == Score(None, None, None, None, 0)


def test_every_column_comes_back_within_its_resolution():
    rows, rng = summaries.rows(300), np.random.default_rng(2)
    for name in ("gyro", "accel", "gyro_bias", "field", "vibration", "gps_speed", "tilt_uncertainty"):
        rows.samples[name] = rng.normal(0, 10, rows.samples[name].shape)
    rows.samples["gps_fix"], rows.samples["imu_rate"], rows.samples["airspeed"] = 3, 32000, np.nan
    (history := History(rows.lanes)).write(0, pack(rows))
    table = history.table(0, 9)
    expected = {"gps_fix": 3, "imu_rate": 32000, "airspeed": np.nan, "mag_strength": rows.samples["field"]}
    expected |= {name: rows.samples[name] for name in ("vibration", "gps_speed")}
    expected["tilt_uncertainty"] = np.degrees(rows.samples["tilt_uncertainty"])
    for index, axis in enumerate("xyz"):
        expected[f"gyro_{axis}"] = np.degrees(rows.samples["gyro"][:, index])
        expected[f"bias_{axis}"] = np.degrees(rows.samples["gyro_bias"][:, index])
        expected[f"accel_{axis}"] = rows.samples["accel"][:, index]
    for number, lane in enumerate(rows.lanes):
        expected[f"{lane}.added"] = np.degrees(rows.errors["added"][:, number])
        angles = Rotation.from_matrix(rows.matrices[:, number]).as_euler("ZYX", degrees=True)
        for name, values in zip(("yaw", "pitch", "roll"), angles.T, strict=True):
            np.testing.assert_allclose(table[f"{lane}.{name}"], values, atol=0.004)
    for name, values in expected.items():
        np.testing.assert_allclose(table[name], values, rtol=5e-4, err_msg=name)
    assert history.sample_at(0).values == pytest.approx(
        {name: table[name][0] for name in history.columns}, nan_ok=True
    )


def test_a_matrix_keeps_four_decimals_and_a_wrecked_one_its_size():
    sound = np.random.default_rng(3).uniform(-1.74, 1.74, (500, 3, 3))
    np.testing.assert_allclose(packing.unpack_matrix(packing.pack_matrices(sound)), sound, atol=3.1e-5)
    wreck = np.array([[1.75, -2, 30], [-1e9, 9e37, 0], [np.nan, np.inf, -1e300]])
    expected = [*wreck[:2], [np.nan] * 3]
    np.testing.assert_allclose(packing.unpack_matrix(packing.pack_matrices(wreck)), expected, rtol=0.011)


def test_a_full_live_history_leaves_the_window_room():
    arrays = History(summaries.LANES, LIVE_ROWS)._arrays
    assert sum(array.nbytes for array in arrays.values()) < 190e6
