"""After a crash, the next run takes over what was left and puts it back, and nothing else."""

import json

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.telemetry.rates.ledger import Ledger
from tests.support.link_bench import SET, Bench
from tests.support.pilot import packed

FOUND = {"SCALED_IMU": 20, "ATTITUDE_QUATERNION": 20, "GPS_RAW_INT": 5}


def start(bench, link="udp:127.0.0.1:14561", **options):
    bench.ledger = Ledger(link, clock=lambda: 1e9 + bench.now)
    return bench.connect(ledger=bench.ledger, **options)


def crash(bench):
    bench.ledger.close()
    bench.thread = None
    return bench


def crashed(**faults):
    bench = start(Bench(**faults), rate=20).run(11)
    assert bench.changed == FOUND
    return crash(bench)


def files(bench):
    bench.ledger.close()
    return list(bench.ledger._folder.glob("*"))


def test_leftovers_are_not_taken_for_the_pilots():
    bench = start(crashed().run(3), rate=10).run(16)
    assert bench.changed == {"SCALED_IMU": 10, "ATTITUDE_QUATERNION": 10, "GPS_RAW_INT": 5}
    bench.leave()
    assert (bench.changed, files(bench)) == ({}, [])


@pytest.mark.parametrize("link", [{}, {"radio": "sik", "pilot_hz": 1}])
def test_a_restart_takes_over_the_rates_with_no_pause_and_restores_them_on_leaving(link):
    bench = crash(start(Bench(**link), rate=20).run(12))
    left, sent = bench.changed, len(bench.run(2).sent)
    start(bench, rate=20).run(14)
    assert bench.pilot.longest_gap(12, bench.now, "SCALED_IMU") < 0.35
    assert (bench.changed, bench.requester.requested_hz, bench.codes) == (left, 20, set())
    assert not any(getattr(request, "command", None) == SET for request in bench.sent[sent:])
    bench.leave()
    assert (bench.changed, files(bench)) == ({}, [])


@pytest.mark.parametrize("radio", ["elrs", "sik"])
def test_leftovers_that_the_link_no_longer_bears_are_cut_at_once(radio):
    link = {"radio": radio, "radio_bytes_per_s": 3000, "radio_halved": [(12, 99)], "pilot_hz": 1.5}
    bench = crash(start(Bench(**link)).run(12))
    assert bench.run(6).changed["SCALED_IMU"] > 20
    assert start(bench).run(4, until=lambda: "SCALED_IMU" not in bench.changed).now < 22


def test_leftovers_that_choke_the_link_are_cut_although_no_answer_gets_through():
    bench = start(crashed(), rate=10)
    bench.downlink = lambda message: message not in (77, 244)
    assert "SCALED_IMU" not in bench.run(4, until=lambda: "SCALED_IMU" not in bench.changed).changed


def test_leftovers_are_cut_although_they_choke_the_heartbeat():
    bench = start(crashed(), rate=10)
    bench.downlink = lambda message: message != 0
    assert bench.run(4).changed == {}
    bench.downlink = None
    assert bench.run(12).changed["SCALED_IMU"] == 10


def test_leftovers_are_known_by_their_rate_on_a_vehicle_that_tells_no_interval():
    def refuse_questions(request):
        if is_question := getattr(request, "command", SET) != SET:
            bench.inject(
                packed(mavlink.MAVLink_command_ack_message(request.command, mavlink.MAV_RESULT_UNSUPPORTED))
            )
        return not is_question

    bench = start(crashed(), rate=10)
    bench.uplink = refuse_questions
    bench.run(16).leave()
    assert (bench.changed, files(bench)) == ({}, [])


def test_leaving_before_the_leftovers_are_back_says_so_and_keeps_them_on_disk():
    bench = start(crashed(), rate=10)
    bench.uplink = lambda request: False
    bench.run(0.6).requester.restore(bench.now)
    assert bench.run(0.1).current_codes == {"not-restored"} and len(files(bench)) == 1


def test_an_interval_that_the_pilot_has_set_since_stays():
    bench = crashed()
    bench.another_station_sets("GPS_RAW_INT", 100_000)
    start(bench, rate=10).run(8).leave()
    assert bench.changed == {"GPS_RAW_INT": 10}


def test_after_a_reboot_the_same_interval_is_somebody_elses():
    bench = crashed(reboots=[12]).run(4)
    bench.another_station_sets("SCALED_IMU", 50_000)
    start(bench.run(15), rate=10).run(6).leave()
    assert (bench.changed, files(bench)) == ({"SCALED_IMU": 20}, [])


@pytest.mark.parametrize("options", [{"link": "tcp:127.0.0.1:5760"}, {"listen_only": True}])
def test_another_link_or_a_listener_restores_nothing(options):
    bench = start(crashed(), rate=10, **options).run(6)
    bench.leave()
    assert bench.changed == FOUND


@pytest.mark.parametrize(
    "text", [b"", b"[]", b"\xff\x00", b'{"format": 1, "uptime_s": "x"}', b"[" * 10**5], ids=len
)
def test_a_damaged_file_is_discarded(text):
    bench = start(Bench(), rate=20)
    crash(bench.run(9, until=lambda: bench.changed).run(1))
    (file,) = files(bench)
    file.write_bytes(text)
    start(bench, rate=1).run(4).leave()
    assert files(bench) == []


def test_a_file_of_release_1_1_is_taken_over():
    """That release gave the quaternion's frame its full size."""
    (file,) = files(bench := crashed())
    stored = json.loads(file.read_bytes())
    next(each for each in stored["changes"] if each["message"][1] == 31)["message"][2] = 60
    file.write_text(json.dumps(stored))
    assert start(bench, rate=20).run(6).changed == FOUND
    bench.leave()
    assert (bench.changed, files(bench)) == ({}, [])


def test_a_file_of_a_later_format_is_neither_used_nor_replaced_nor_removed():
    (file,) = files(bench := crashed())
    later = json.dumps(json.loads(file.read_bytes()) | {"format": 2, "new": 1}).encode()
    file.write_bytes(later)
    assert start(bench, rate=40).run(9).changed["SCALED_IMU"] == 40
    bench.leave()
    assert (bench.changed, files(bench), file.read_bytes()) == (FOUND, [file], later)
