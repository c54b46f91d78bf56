import os
import random
import tracemalloc

import numpy as np
import pytest

from groundstation.logs import tlog
from groundstation.logs.commands import CommandWriter
from groundstation.logs.formats import open_log
from groundstation.problems import InputError
from tests.support.onboard import parameters_of, records_of
from tests.support.streams import STAMP, Sender, analyze_log, as_tlog, codes

# Samples as pymavlink counts them, boots, and the warnings that the flight must raise.
FLIGHTS = {
    "real/copter2015_flight_reboot.tlog": (2856, 2, {"low-rate"}),
    "real/copter2014_flight_clockoffset.tlog": (777, 1, {"low-rate"}),
    "real/copter2021_flight_tornrecord.tlog": (790, 3, {"low-rate"}),
    "real/plane2012_flight_nomag.tlog": (1960, 1, {"low-rate", "no-magnetometer"}),
    "real/sub411_multicomponent.tlog": (528, 1, {"low-rate"}),
    "real/sub2021_short_roll90.tlog": (37, 1, {"low-rate", "stale"}),
    "real/udb2013_bench_rawcounts.tlog": (1919, 1, {"unknown-units"}),
    "real/sitl_rover_boottext.tlog": (3067, 2, set()),
    "sitl/copter-flips-200hz.tlog": (19578, 1, set()),
    "sitl/copter-radio-10hz.tlog": (1116, 1, set()),
    "sitl/plane-turns-50hz.tlog": (6881, 1, set()),
    "sitl/copter-reboot.tlog": (2803, 2, set()),
}


def imu_frames(count):
    sender = Sender()
    return [sender.imu(n) for n in range(count)]


def stamps_in(path, resume=0):
    return np.concatenate([block.records["time"] for block in open_log(path).blocks(resume)]).tolist()


@pytest.mark.parametrize("name", FLIGHTS)
def test_real_flights_give_their_counts_and_warnings(flight_logs, name):
    samples, boots, warnings = FLIGHTS[name]
    summary = analyze_log(flight_logs / name)
    assert (summary["imu"]["samples"], summary["boots"]) == (samples, boots)
    assert warnings <= set(codes(summary["warnings"]))
    assert "several-vehicles" not in codes(summary["warnings"])


def test_link_quality_of_real_flights(flight_logs):
    assert analyze_log(flight_logs / "real/copter2015_flight_reboot.tlog")["link"]["crc_failures"] == 1314
    assert analyze_log(flight_logs / "sitl/copter-flips-200hz.tlog")["link"]["lost"] == 0


def test_a_log_cut_at_any_byte_gives_its_whole_records(tmp_path):
    frames, path = imu_frames(4), tmp_path / "cut.tlog"
    data, ends = as_tlog(frames), np.cumsum([len(STAMP + frame) for frame in frames])
    for size in range(ends[0], len(data) + 1):
        path.write_bytes(data[:size])
        whole = int((ends <= size).sum())
        assert stamps_in(path) == list(range(whole))
        assert analyze_log(path)["imu"]["samples"] == whole
    for start in range(ends[0]):
        path.write_bytes(data[start:])
        assert stamps_in(path) == list(range(start > len(STAMP), 4))


@pytest.mark.parametrize(
    "junk",
    [
        b"\1\2\3",
        bytes(300_000),
        b"\xfe" * 999,
        STAMP + b"\xfd\xff\0\0",
        random.Random(0).randbytes(1_200_000),
    ],
    ids=["three bytes", "NULs", "magic bytes", "a torn header", "noise"],
)
@pytest.mark.parametrize("place", [0, 1, 10, 20])
def test_every_record_is_recovered_around_junk(tmp_path, junk, place):
    frames, path = imu_frames(20), tmp_path / "junk.tlog"
    path.write_bytes(as_tlog(frames[:place]) + junk + as_tlog(frames[place:]))
    assert stamps_in(path) == list(range(20))


def test_blocks_of_any_size_give_the_same_and_can_be_resumed(tmp_path, monkeypatch):
    path = tmp_path / "flight.tlog"
    path.write_bytes(b"\xfd\5".join(as_tlog([frame]) for frame in imu_frames(400)))
    for size in (1000, 1001, 4096):
        monkeypatch.setattr(tlog, "BLOCK_BYTES", size)
        log, seen = open_log(path), 0
        for block in list(log.blocks())[:-1]:
            seen += len(block.records)
            rest = np.concatenate([later.records["time"] for later in log.blocks(block.resume)])
            assert rest.tolist() == list(range(seen, 400))
        quality = log.link_quality(1 << 8 | 1)
        assert (quality.received, quality.duplicates, quality.junk_bytes) == (400, 0, 2 * 399)


@pytest.mark.parametrize(
    "name", ["my flight.tlog", "vol d'été 飛行.TLOG", "a.tlog.raw", "a.rlog", "no-suffix"]
)
def test_any_name_opens_with_or_without_stamps(tmp_path, name):
    for data in (as_tlog(imu_frames(9)), b"".join(imu_frames(9))):
        (tmp_path / name).write_bytes(data)
        assert stamps_in(tmp_path / name) == list(range(9))
        assert analyze_log(tmp_path / name)["link"]["junk_bytes"] == 0


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"time,roll\n0,1\n" * 999, "not a flight log"),
        (random.Random(1).randbytes(3_000_000), "not a flight log"),
        (as_tlog([Sender().heartbeat()] * 9), "no IMU data.*RAW_IMU"),
    ],
    ids=["empty", "text", "noise", "heartbeats"],
)
def test_a_useless_file_gets_one_line(tmp_path, content, cause):
    (tmp_path / "a.tlog").write_bytes(content)
    with pytest.raises(InputError, match=cause) as caught:
        analyze_log(tmp_path / "a.tlog")
    assert "\n" not in str(caught.value)


def test_what_is_not_a_file_is_refused_without_being_read(tmp_path):
    cases = {tmp_path: "a folder", tmp_path / "absent": "does not exist"}
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe")
        cases[tmp_path / "pipe"] = "not a file"
    for path, cause in cases.items():
        with pytest.raises(InputError, match=cause):
            open_log(path)


def test_a_huge_file_of_another_format_is_refused_in_bounded_memory(tmp_path):
    with (tmp_path / "video.tlog").open("wb") as file:
        file.truncate(1 << 30)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="megabytes of zeros"):
            open_log(tmp_path / "video.tlog")
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_parameters_that_another_station_downloaded_late_hold_from_the_start(tmp_path):
    sender, path = Sender(), tmp_path / "flight.tlog"
    samples = [sender.imu(n) for n in range(9)]
    values = [(b"AHRS_TRIM_Y", 0.125), (b"BATT_CAPACITY", 5), (b"AHRS_TRIM_Y", 0.25)]
    late = [sender.send("PARAM_VALUE", param_id=name, param_value=value) for name, value in values]
    for opening, expected in (([], [("AHRS_TRIM_Y", 0.125)]), ([CommandWriter(1).pack({"start": {}})], [])):
        path.write_bytes(as_tlog([*opening, *samples, *late]))
        assert parameters_of(records_of(open_log(path))[:9]) == expected


def test_a_late_parameter_is_found_wherever_the_blocks_are_cut(tmp_path, monkeypatch):
    sender, path = Sender(), tmp_path / "flight.tlog"
    before = as_tlog([sender.imu(n) for n in range(99)])
    late = [sender.send("PARAM_VALUE", param_id=b"AHRS_TRIM_Y", param_value=0.125)]
    path.write_bytes(before + as_tlog([*late, *(sender.imu(n) for n in range(99, 199))]))
    for cut in range(len(before), len(before) + 50, 7):
        monkeypatch.setattr(tlog, "BLOCK_BYTES", cut)
        assert parameters_of(records_of(open_log(path))[:9]) == [("AHRS_TRIM_Y", 0.125)]
