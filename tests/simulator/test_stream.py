"""The bytes: valid, repeatable, and at the rate asked for."""

import io
import subprocess
import sys
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from pymavlink import mavutil
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.simulator import PERSONALITIES, SCENARIOS, Aircraft, Faults, Flight, truth, write_tlog
from groundstation.simulator.personalities import PERSONALITY_TRAITS
from groundstation.simulator.scenarios import PLANS

EVERY_FAULT = Faults(
    loss=0.1,
    bursts=0.13,
    duplicates=0.1,
    reordering=0.1,
    radio_bytes_per_s=5000,
    reboots=(4.2,),
    stream_reset_s=9,
    gps_outages=((1, 2),),
    magnetic_disturbances=((2, 3),),
)


def tlog_of(flight, seconds, progress=None):
    file = io.BytesIO()
    write_tlog(flight, file, seconds, progress)
    return file.getvalue()


@pytest.mark.parametrize("personality", PERSONALITIES)
def test_frames_are_byte_for_byte_what_pymavlink_would_send(personality, listen):
    encoder = mavlink.MAVLink(None, 42, 1)
    for index, message in enumerate(listen(Flight(personality=personality, system=42), 11)):
        encoder.seq = index % 256
        assert bytes(message.get_msgbuf()) == message.pack(encoder)


@pytest.mark.parametrize(
    ("rate", "imu", "reference"), [(None, 75, 75), (1, 3, 3), (300, 900, 150), (5000, 15_000, 150)]
)
def test_any_rate_streams_even_on_a_plane(rate, imu, reference, listen):
    counts = Counter(message.get_type() for message in listen(Flight(personality="plane", rate=rate), 3))
    assert (counts["RAW_IMU"], counts["ATTITUDE"], counts["SIMSTATE"]) == (imu, reference, reference)


def test_heartbeats_show_arming_and_modes(listen):
    beats = listen(Flight(rate=1), 25).of("HEARTBEAT")
    assert [bool(beat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED) for beat in beats] == [0, 0] + [1] * 24
    assert [mavutil.mode_string_v10(beats[second]) for second in (0, 5, 15, 25)] == [
        "STABILIZE",
        "LOITER",
        "ACRO",
        "LOITER",
    ]


@pytest.mark.parametrize("faults", [Faults(), EVERY_FAULT], ids=["clean", "faulty"])
def test_bytes_do_not_depend_on_how_time_is_cut(faults, command):
    flight = Flight(rate=130, wind=3, vibration=2, faults=faults)

    def fly(cuts):
        aircraft = Aircraft(flight)
        sent = [aircraft.advance(cut) for cut in [*cuts[cuts < 2.345], 2.345]]
        aircraft.receive(
            command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAVLINK_MSG_ID_SCALED_IMU, 7000)
        )
        return b"".join(sent + [aircraft.advance(cut) for cut in [*cuts[cuts > 2.345], 12]])

    whole = fly(np.zeros(0))
    assert len(whole) > 20_000
    assert fly(np.arange(0, 12, 0.01)) == whole
    assert fly(np.random.default_rng(0).uniform(0, 12, 40).cumsum() / 30) == whole


def test_time_that_stands_still_or_goes_back_sends_nothing():
    aircraft = Aircraft(Flight())
    assert aircraft.advance(1)
    assert aircraft.advance(1) == aircraft.advance(0.5) == b""


def test_the_seed_alone_decides_the_noise():
    flight = Flight(faults=EVERY_FAULT)
    assert tlog_of(flight, 5) == tlog_of(flight, 5) != tlog_of(replace(flight, seed=1), 5)


@pytest.mark.parametrize(
    "flight", [Flight("flips", "px4", 2000), Flight(faults=EVERY_FAULT)], ids=["fast", "faulty"]
)
def test_pymavlink_reads_a_whole_tlog_as_the_live_stream(flight, tmp_path):
    shares = []
    path = tmp_path / "flight.tlog"
    path.write_bytes(tlog_of(flight, 11, shares.append))
    assert shares == sorted(shares)
    assert shares[-1] == 1

    log = mavutil.mavlogfile(str(path))
    messages = list(iter(log.recv_msg, None))
    log.close()
    assert "BAD_DATA" not in {message.get_type() for message in messages}
    assert b"".join(message.get_msgbuf() for message in messages) == Aircraft(flight).advance(11)
    stamps = np.array([message._timestamp for message in messages])
    assert (np.diff(stamps) >= 0).all()
    assert np.ptp(stamps) == pytest.approx(11, abs=0.5)


def test_a_long_tlog_is_written_in_small_pieces():
    class Sink(list):
        def write(self, data):
            self.append(len(data))

    sizes = Sink()
    write_tlog(Flight(rate=200), sizes, 600)
    assert max(sizes) < 2e6 < sum(sizes) / 4


@pytest.mark.parametrize(
    ("make", "cure"),
    [
        (lambda: Flight("loop"), "choose one of demo, hover"),
        (lambda: Flight(personality="rover"), "choose one of copter"),
        (lambda: Flight(rate=0), "give Hz from 0.1"),
        (lambda: Flight(rate=float("nan")), "give Hz"),
        (lambda: Flight(rate="fast"), "give Hz"),
        (lambda: Flight(seed=-1), "whole number from 0 up"),
        (lambda: Flight(system=1.5), "whole number from 1 to 255"),
        (lambda: Flight(wind=-1), "give m/s"),
        (lambda: Flight(faults=None), "give Faults"),
        (lambda: Faults(loss=10), "from 0 to 1"),
        (lambda: Faults(reboots=5), "give a list"),
        (lambda: Faults(reboots=[-5]), "give seconds"),
        (lambda: Faults(gps_outages=(5, 10)), "give .start, end."),
        (lambda: Faults(magnetic_disturbances=[(9, 3)]), "give .start, end."),
        (lambda: Faults(radio_bytes_per_s=0), "give bytes a second"),
        (lambda: Faults(stream_reset_s=0), "give seconds"),
        (lambda: tlog_of(Flight(), float("inf")), "seconds above 0"),
        (lambda: Aircraft(Flight()).advance(float("nan")), "give seconds"),
        (lambda: truth(Flight(), [float("nan")]), "give seconds"),
    ],
)
def test_bad_values_name_the_cure(make, cure):
    with pytest.raises(ValueError, match=cure):
        make()


def test_the_catalog_is_complete_and_light():
    assert (list(SCENARIOS), list(PERSONALITIES)) == (list(PLANS), list(PERSONALITY_TRAITS))
    script = "import sys, groundstation.simulator.catalog; print({'numpy', 'pymavlink'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
