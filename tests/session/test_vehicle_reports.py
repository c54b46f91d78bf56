"""What the vehicle says of itself: its texts and its parameters."""

import struct

import pytest

from groundstation.session.session import Session
from groundstation.session.vehicle_reports import MOST_TEXTS
from tests.support.scoring import records_of
from tests.support.streams import PX4, Sender, as_tlog
from tests.support.turning import events

LONG = "PreArm: the compass is not calibrated, and the GPS is 12° off; ".encode() * 2


def chunks(sender, text, number=7):
    pieces = [text[start : start + 50] for start in range(0, len(text) + 1, 50)]
    return [
        sender.send("STATUSTEXT", severity=4, text=p, id=number, chunk_seq=k) for k, p in enumerate(pieces)
    ]


def told(analyse, make):
    sender = Sender()
    samples = [sender.imu(100 + k / 10) for k in range(10)]
    return analyse([sender.heartbeat(), *samples[:5], *make(sender), *samples[5:]])[0]


@pytest.mark.parametrize("text", [LONG, b"x" * 100, b"x" * 49 + "°C".encode()])
def test_a_chunked_text_is_one_event(analyse, text):
    assert events(told(analyse, lambda sender: chunks(sender, text)), "vehicle-warning") == [
        text.decode().strip()
    ]


@pytest.mark.parametrize(
    ("lost", "expected"),
    [(0, "…" + "b" * 50 + "c"), (1, "a" * 50 + "…c"), (2, "a" * 50 + "b" * 50 + "…")],
)
def test_a_lost_chunk_shows_as_such(analyse, lost, expected):
    def make(sender):
        frames = chunks(sender, b"a" * 50 + b"b" * 50 + b"c")
        return [*frames[:lost], *frames[lost + 1 :], sender.send("STATUSTEXT", severity=6, text=b"next")]

    assert events(told(analyse, make), "vehicle", "vehicle-warning") == [expected, "next"]


def test_a_text_stays_plain_text_and_only_the_vehicles_own_is_taken(analyse):
    def make(sender):
        own = [sender.send("STATUSTEXT", severity=6, text=b"\x1b[2J<b>=1+1\r\n\xff") for _ in range(2)]
        return [*own, Sender(2).send("STATUSTEXT", text=b"another aircraft")]

    assert events(told(analyse, make), "vehicle", "vehicle-warning") == ["[2J<b>=1+1 \ufffd"]


def test_a_flood_of_texts_ends_with_a_note(analyse):
    def make(sender):
        return [sender.send("STATUSTEXT", severity=6, text=b"%d" % n) for n in range(MOST_TEXTS + 50)]

    texts = events(told(analyse, make), "vehicle")
    assert len(texts) == MOST_TEXTS + 1 and "only in the log" in texts[-1]


def test_parameters_before_the_first_sample_are_kept_and_px4s_integers_are_read(tmp_path):
    sender, (as_float,) = Sender(), struct.unpack("<f", struct.pack("<i", 800))
    frames = [
        sender.send("PARAM_VALUE", param_id=b"IMU_GYRO_RATEMAX", param_value=as_float, param_type=6),
        sender.send("PARAM_VALUE", param_id=b"SCHED_LOOP_RATE", param_value=300, param_type=4),
        sender.send("PARAM_VALUE", param_id=b"AHRS_TRIM_X", param_value=float("nan"), param_type=9),
        sender.send("PARAM_VALUE", param_id=b"RTL_ALT", param_value=1500, param_type=9),
        Sender(2).send("PARAM_VALUE", param_id=b"SCHED_LOOP_RATE", param_value=50, param_type=4),
        sender.heartbeat(PX4),
        *(sender.imu(k / 10, "HIGHRES_IMU") for k in range(5)),
    ]
    (tmp_path / "a.tlog").write_bytes(as_tlog(frames))
    session = Session()
    session.feed(records_of(tmp_path / "a.tlog"))
    assert session.conditions.parameters == {"IMU_GYRO_RATEMAX": 800, "SCHED_LOOP_RATE": 300}
