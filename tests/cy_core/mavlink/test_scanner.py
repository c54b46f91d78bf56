"""The scanner and the decoder, against frames that pymavlink packs."""

import math
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from cy_core.mavlink.records import Kind
from cy_core.mavlink.scanner import Scanner, Tally
from groundstation.live.ordered_stream import framed
from groundstation.telemetry.messages import decoder, dialect
from tests.support.streams import STAMP, Sender, as_tlog, scan

SOURCE = 1 << 8 | 1
CUTS = st.lists(st.integers(1, 90), min_size=1, max_size=8)
JUNK = st.one_of(st.binary(max_size=40), st.lists(st.sampled_from(b"\xfd\xfe\0\1\x1b")).map(bytes))


def mixed_frames(count):
    senders = [Sender(), Sender(version=1), Sender(signed=True)]
    senders[2].packer.signing.timestamp = 1
    return [senders[n % 3].imu(n / 100, xgyro=n, zmag=n % 2) for n in range(count)]


def sealed(body, seed):
    return body + mavlink.x25crc(body[1:] + bytes([seed])).crc.to_bytes(2, "little")


def decoded(frame):
    (record,) = decoder().decode(*framed(frame))
    return record


def test_every_message_of_the_dialect_is_found_in_both_versions():
    kinds = mavlink.mavlink_map
    frames = [Sender().send(kind.msgname) for kind in kinds.values()]
    frames += [Sender(version=1).send(kind.msgname) for number, kind in kinds.items() if number < 256]
    found, tally = scan(b"".join(frames))
    assert found == frames
    assert (tally.crc_failures, tally.junk_bytes) == (0, 0)


@given(st.lists(JUNK, min_size=12, max_size=12), CUTS, st.booleans())
def test_every_frame_is_found_after_junk_however_the_bytes_are_cut(junk, sizes, stamped):
    frames = mixed_frames(12)
    data = b"".join(noise + STAMP * stamped + frame for noise, frame in zip(junk, frames, strict=True))
    (found, tally), (_, uncut) = scan(data, sizes, stamped), scan(data, stamped=stamped)
    assert [frame for frame in found if frame in frames] == frames
    assert (tally.crc_failures, tally.junk_bytes) == (uncut.crc_failures, uncut.junk_bytes)


@pytest.mark.parametrize("stamped", [False, True])
@pytest.mark.parametrize("torn", [3, 4, 5])
def test_the_frame_after_a_torn_one_is_found(torn, stamped):
    frames = mixed_frames(9)
    records = [STAMP * stamped + frame for frame in frames]
    for kept in range(len(records[torn])):
        data = b"".join([*records[:torn], records[torn][:kept], *records[torn + 1 :]])
        found, _ = scan(data, stamped=stamped)
        assert found[:torn] + found[torn - 8 :] == frames[:torn] + frames[torn + 1 :], kept


def test_no_flipped_bit_gets_through():
    before, frame, after = (Sender().imu(time_s) for time_s in (1, 2, 3))
    for bit in range(8 * len(frame)):
        damaged = bytearray(frame)
        damaged[bit // 8] ^= 1 << bit % 8
        records = decoder().decode(*framed(before + damaged + after))
        assert records["time"].tolist() == [1, 3]


def test_a_signature_that_happens_to_hold_a_frame_is_still_a_signature():
    phantom = Sender(9, 9, version=1).send("MISSION_CLEAR_ALL")
    signed = Sender(signed=True).imu(1)[:-13] + phantom.ljust(13, b"\0")
    frames = [signed, Sender().imu(2)]
    assert scan(b"".join(frames), [1])[0] == scan(as_tlog(frames), stamped=True)[0] == frames


def test_a_frame_inside_a_payload_is_left_there():
    inner = Sender(2).imu(1)
    outer = Sender().send("TUNNEL", payload=list(inner.ljust(128, b"\1")))
    assert scan(outer, [1])[0] == [outer]


def test_an_unknown_incompatibility_flag_drops_the_frame():
    frame = bytearray(Sender().imu(1)[:-2])
    frame[2] = 2
    assert scan(sealed(bytes(frame), mavlink.MAVLink_raw_imu_message.crc_extra))[0] == []


def test_unknown_ids_are_kept_and_foreign_seeds_are_dropped_and_neither_counts_as_loss():
    sender = Sender()
    first, unknown, foreign, last = (sender.imu(time_s) for time_s in range(4))
    unknown, foreign = sealed(unknown[:7] + b"\1\2\3" + unknown[10:-2], 77), sealed(foreign[:-2], 77)
    found, tally = scan(first + unknown + foreign + last)
    assert found == [first, unknown, last]
    assert (tally.crc_failures, tally.sequence(SOURCE)) == (1, (4, 0, 0))


@pytest.mark.parametrize("seed", range(5))
def test_loss_is_counted_rightly_under_duplicates_and_reordering(seed):
    rng, sender, other = random.Random(seed), Sender(), Sender(1, 2)
    sent = [sender.imu(n / 100) for n in range(2000)]
    kept = [(n, frame) for n, frame in enumerate(sent) if n in (0, 1999) or rng.random() > 0.1]
    twice = rng.sample(kept, 300)
    arrivals = sorted(kept + twice, key=lambda entry: entry[0] and entry[0] + rng.uniform(0, 20))
    _, tally = scan(b"".join(frame + other.heartbeat() for _, frame in arrivals))
    assert tally.sequence(SOURCE) == (len(kept), len(sent) - len(kept), len(twice))


@pytest.mark.parametrize("outage", [1, 100, 200, 250])
def test_a_long_outage_is_loss(outage):
    sender = Sender()
    sent = [sender.imu(n / 100) for n in range(1000)]
    assert scan(b"".join(sent[:600] + sent[600 + outage :]))[1].sequence(SOURCE)[1] == outage


@pytest.mark.parametrize("frames_before", [100, 300, 400])
def test_a_reboot_is_not_loss(frames_before):
    first, second = Sender(), Sender()
    frames = [first.imu(9 + n) for n in range(frames_before)] + [second.imu(n) for n in range(300)]
    assert scan(b"".join(frames))[1].sequence(SOURCE) == (len(frames), 0, 0)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("message", ["RAW_IMU", "SCALED_IMU", "SCALED_IMU2", "SCALED_IMU3", "HIGHRES_IMU"])
def test_imu_messages_come_out_in_si_units(message, version):
    names = [f"{axis}{sensor}" for sensor in ("gyro", "acc", "mag") for axis in "xyz"]
    sent = [-32768, 2, 32767, 4, -5, 1000, 7, 8, 0]  # MAVLink 2 drops the last
    record = decoded(Sender(3, 4, version).imu(4000.125, message, **dict(zip(names, sent, strict=True))))
    units = 1 if message == "HIGHRES_IMU" else np.repeat([1e-3, 9.80665e-3, 1e-3], 3)
    assert (record["kind"], record["source"], record["time"]) == (Kind.IMU, 3 << 8 | 4, 4000.125)
    np.testing.assert_allclose(record["values"], np.multiply(sent, units), rtol=1e-14)


def test_highres_fields_that_were_not_updated_are_not_used_again():
    motion, field = (decoded(Sender().imu(1, "HIGHRES_IMU", fields_updated=bits)) for bits in (0o77, 0o700))
    assert (motion["kind"], motion["values"][6:].any()) == (Kind.IMU, False)
    assert field["kind"] == Kind.MAGNETOMETER
    np.testing.assert_allclose(field["values"][:3], [0.2, 0, 0.4], rtol=1e-6)


def test_gps_and_references_come_out_in_si_units():
    fix = Sender().send("GPS_RAW_INT", fix_type=3, vel=1250, cog=9000, lat=-353000000, lon=1491000000)
    assert decoded(fix)["values"][:5].tolist() == pytest.approx([3, 12.5, math.pi / 2, -35.3, 149.1])
    mocap = decoded(Sender().send("ATT_POS_MOCAP", time_usec=5_000_000, q=[1, 2, 3, 4], x=9))
    assert (mocap["time"], mocap["values"][:4].tolist()) == (5, [1, 2, 3, 4])
    truth = decoded(Sender().send("SIMSTATE", roll=1, pitch=2, yaw=3))
    assert math.isnan(truth["time"]) and truth["values"][:3].tolist() == [1, 2, 3]


@pytest.mark.parametrize("version", [1, 2])
def test_a_search_finds_the_frames_of_one_message_that_a_scan_does(version):
    sender, wanted = Sender(22, 22, version), mavlink.MAVLINK_MSG_ID_PARAM_VALUE  # 22 is its id too
    frames = [sender.send("PARAM_VALUE", param_index=k) if k % 3 else sender.imu(k) for k in range(1, 300)]
    data = b"".join(frames)[:-1]
    scanner = Scanner(dialect(), Tally())
    scanned, _ = scanner.scan(data, final=True)
    assert scanner.search(data, wanted).tolist() == scanned[scanned["message"] == wanted].tolist()
    assert len(scanner.search(data, wanted)) == 199
