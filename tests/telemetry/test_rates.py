"""Rate requests against the simulated autopilots, on simulated time."""

from collections import Counter, deque

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.simulator import Aircraft, Faults, Flight
from groundstation.telemetry.outbound import Outbound
from groundstation.telemetry.rates import WATCHED, RateRequester, Seen

SET, GET = mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAV_CMD_GET_MESSAGE_INTERVAL
IDS = {kind.msgname: number for number, kind in mavlink.mavlink_map.items()}
WATCHED_IDS = {IDS[name] for name in WATCHED}
TICK_S = 0.05


def frames_in(data):
    at = 0
    while at < len(data):
        is_v2 = data[at] == mavlink.PROTOCOL_MARKER_V2
        frame = data[at : at + data[at + 1] + (12 if is_v2 else 8)]
        yield frame, *(frame[4:8] if is_v2 else frame[2:6])
        at += len(frame)


def packed(message, sender=(1, 1)):
    return message.pack(mavlink.MAVLink(None, *sender))


def ack(command, result, to=(200, 25), sender=(1, 1)):
    return packed(mavlink.MAVLink_command_ack_message(command, result, 0, 0, *to), sender)


def radio_status(txbuf, sender=(51, 68)):
    return packed(mavlink.MAVLink_radio_status_message(200, 200, txbuf, 0, 0, 0, 0), sender)


class Bench:
    """A requester wired to an aircraft. `uplink` and `downlink` say which commands and frames get through."""

    def __init__(self, kind="copter", rate=None, capacity=None, imu=None, *, listen_only=False, **options):
        flight = {"streaming": False} | {
            key: options.pop(key) for key in ("streaming", "seed") if key in options
        }
        self.delay = options.pop("delay", 0.0)
        self.aircraft = Aircraft(Flight("hover", kind, rate=200, faults=Faults(**options), **flight))
        self.before = self.aircraft.intervals
        self.requester = RateRequester(Outbound(self._send, listen_only), rate, capacity, imu)
        self.uplink, self.downlink = lambda command: True, lambda message_id: True
        self.vehicle, self.boots, self.now = (1, 1), 1, 0.0
        self.commands, self.codes, self.counts = [], set(), Counter()
        self.lost = self.bytes = 0
        self.counts_loss = True  # False where `downlink` stands for a message that the vehicle never sends
        self._sequences, self._under_way, self._injected = deque(maxlen=4), deque(), []

    def _send(self, frame):
        command = mavlink.MAVLink(None).decode(bytearray(frame))
        self.commands.append(command)
        if self.uplink(command):
            self.aircraft.receive(frame)

    def inject(self, frame):
        self._injected.append(frame)

    def another_station_sets(self, name, interval):
        command = mavlink.MAVLink_command_long_message(1, 1, SET, 0, IDS[name], interval, 0, 0, 0, 0, 0)
        self.aircraft.receive(packed(command, (255, 190)))

    def run(self, seconds, until=lambda: False):
        end = self.now + seconds
        while self.now < end - 1e-6 and not until():
            self.now += TICK_S
            self._under_way.append((self.now + self.delay, self.aircraft.advance(self.now)))
            while self._under_way and self._under_way[0][0] <= self.now:
                self._deliver(self._under_way.popleft()[1])
            while self._injected:
                self._observe(self._injected.pop())
            seen = Seen(self.vehicle, self.boots, self.counts, self.counts.total(), self.lost, self.bytes)
            self.requester.tick(self.now, seen)
            self.codes |= self.current_codes
        return self

    def _observe(self, frame):
        self.requester.observe(mavlink.MAVLink(None).decode(bytearray(frame)), self.now)

    def _deliver(self, data):
        for frame, sequence, system, _, message_id in frames_in(data):
            if not self.downlink(message_id):
                continue
            if message_id in WATCHED_IDS:
                self._observe(frame)
            if system == 1 and sequence not in self._sequences:
                gap = (sequence - self._sequences[-1] - 1) % 256 if self._sequences else 0
                self.lost += gap if gap < 30 and self.counts_loss else 0
                self._sequences.append(sequence)
                self.counts[message_id] += 1
                self.bytes += len(frame)

    @property
    def current_codes(self):
        return {notice.code for notice in self.requester.notices}

    @property
    def changed(self):
        """Hz by name, of what differs from the start."""
        now = self.aircraft.intervals
        return {name: round(1e6 / now[name]) for name in now if now[name] != self.before[name]}

    def asked(self, name):
        sets = [c for c in self.commands if c.command == SET and c.param1 == IDS[name] and not c.confirmation]
        return [round(1e6 / command.param2) for command in sets if command.param2 > 0]

    def leave(self):
        """Restore, and return how long that took."""
        began = self.now
        self.requester.restore(self.now)
        self.run(20, until=lambda: self.requester.restored)
        assert self.requester.restored
        return self.now - began


@pytest.mark.parametrize(
    ("kind", "rates", "codes"),
    [
        ("copter", {"SCALED_IMU": 100, "ATTITUDE_QUATERNION": 50, "GPS_RAW_INT": 5}, set()),
        (
            "plane",
            {"SCALED_IMU": 40, "ATTITUDE_QUATERNION": 40, "GPS_RAW_INT": 5, "VFR_HUD": 5},
            {"rate-capped"},
        ),
        ("px4", {"HIGHRES_IMU": 100, "ATTITUDE_QUATERNION": 50, "GPS_RAW_INT": 5}, set()),
    ],
)
def test_each_autopilot_is_asked_for_what_suits_it_then_left_in_peace_and_restored(kind, rates, codes):
    bench = Bench(kind).run(4)
    assert (bench.changed, bench.requester.requested_hz) == (rates, max(rates.values()))
    sent = len(bench.commands)
    assert (len(bench.run(12).commands), bench.codes) == (sent, codes)
    assert bench.leave() < 1
    assert (bench.changed, bench.current_codes, bench.requester.requested_hz) == ({}, set(), None)


@pytest.mark.parametrize(
    ("kind", "rate", "steps"), [("plane", None, [100, 50, 40]), ("copter", 900, [900, 500, 333])]
)
def test_a_denied_rate_steps_down(kind, rate, steps):
    assert Bench(kind, rate).run(4).asked("SCALED_IMU") == steps


def test_a_rate_that_is_only_being_tried_is_not_called_the_ceiling():
    bench, told = Bench("plane"), set()
    bench.run(4, until=lambda: told.update(notice.text for notice in bench.requester.notices))
    assert ["no more than 40 Hz" in text for text in told] == [True]


def test_a_silent_cap_is_reported_and_restored():
    bench = Bench("plane", silent_cap=True).run(10)
    assert (bench.asked("SCALED_IMU"), bench.current_codes) == ([100], {"rate-capped"})
    assert "40 Hz, not 100 Hz" in bench.requester.notices[0].text
    bench.leave()
    assert bench.changed == {}


def test_nothing_is_sent_before_the_heartbeat_or_when_listening_only():
    deaf = Bench("px4")
    deaf.downlink = lambda message_id: message_id != IDS["HEARTBEAT"]
    for bench in (deaf.run(4), Bench(listen_only=True).run(4)):
        assert (bench.leave(), bench.commands, bench.requester.requested_hz, bench.codes) == (
            0,
            [],
            None,
            set(),
        )


def test_a_stream_that_already_runs_faster_is_left_alone():
    bench = Bench(rate=50, streaming=True).run(6)
    assert (bench.commands, bench.codes) == ([], set())


def test_a_lower_rate_never_goes_below_the_pilots():
    bench = Bench(rate=100)
    bench.another_station_sets("SCALED_IMU", 40_000)
    assert bench.run(3).changed["SCALED_IMU"] == 100
    bench.requester.request(10)
    assert (bench.run(2).changed["SCALED_IMU"], bench.codes) == (25, set())
    bench.requester.request(200)
    assert bench.run(2).changed["SCALED_IMU"] == 200
    bench.leave()
    assert bench.changed == {"SCALED_IMU": 25}


def test_what_the_pilot_set_meanwhile_is_not_taken_back():
    bench = Bench().run(3)
    bench.another_station_sets("GPS_RAW_INT", 250_000)
    bench.leave()
    assert bench.changed == {"GPS_RAW_INT": 4}


def test_px4s_unlimited_streams_are_not_mistaken_for_off():
    bench = Bench("px4", streaming=True, rate=400)
    bench.uplink = lambda command: bench.inject(packed(mavlink.MAVLink_message_interval_message(105, -1)))
    assert (bench.run(3).asked("HIGHRES_IMU"), bench.commands[0].param1) == ([], 105)


@pytest.mark.parametrize("kind", ["copter", "plane", "px4"])
@pytest.mark.parametrize("capacity", [5760, None], ids=["serial", "behind a network"])
def test_a_radio_is_at_most_half_filled_from_the_first_request(kind, capacity):
    bench = Bench(kind, capacity=capacity, radio_bytes_per_s=5760).run(4)
    start = bench.bytes
    used = (bench.run(8).bytes - start) / 8
    assert 0.3 * 5760 < used < 0.5 * 5760 + (400 if kind == "px4" else 0)  # PX4's own ATTITUDE is not ours
    assert max(bench.asked("SCALED_IMU") + bench.asked("HIGHRES_IMU")) <= 50
    assert bench.codes <= {"rate-capped"}


def test_the_pilots_traffic_comes_first_on_a_radio():
    bench = Bench(capacity=5760)
    bench.another_station_sets("VFR_HUD", 8000)
    start = bench.run(4).bytes
    assert (bench.run(5).bytes - start) / 5 < 0.8 * 5760
    assert bench.current_codes == {"rate-limited"}


def test_the_users_rate_is_cut_to_what_the_port_can_carry():
    bench = Bench(rate=333, capacity=5760).run(4)
    assert (bench.asked("SCALED_IMU"), bench.current_codes) == ([100], {"rate-limited"})


def test_a_wifi_bridge_is_not_a_radio():
    bench = Bench()
    for _ in range(8):
        bench.inject(radio_status(0, sender=(1, 240)))
        bench.run(1)
    assert bench.asked("SCALED_IMU") == [100]


def test_backs_off_until_the_radio_copes():
    bench = Bench(rate=200, radio_bytes_per_s=2000).run(18)
    lost = bench.lost
    assert (bench.run(5).lost, bench.current_codes) == (lost, {"rate-backed-off"})
    assert 10 <= bench.requester.requested_hz <= 25
    bench.leave()
    assert bench.changed == {}


def test_recovers_after_a_crowded_moment():
    bench = Bench(radio_bytes_per_s=5760).run(5)
    bench.inject(radio_status(20))
    assert (bench.run(70).asked("SCALED_IMU"), bench.current_codes) == ([50, 25, 40, 50], set())


def test_backs_off_when_loss_climbs_but_not_for_ever_if_that_does_not_help():
    bench = Bench().run(5)
    turns = iter(range(10**6))
    bench.downlink = lambda _: next(turns) % 10 not in (0, 3, 7)
    assert (bench.run(25).asked("SCALED_IMU"), bench.current_codes) == ([100, 50], {"rate-backed-off"})


@pytest.mark.parametrize("seed", range(4))
def test_a_rough_link_gets_its_rate_and_is_restored(seed):
    bench = Bench("plane", rate=40, seed=seed, loss=0.1, duplicates=0.1, bursts=0.2).run(20)
    assert (bench.changed["SCALED_IMU"], bench.asked("SCALED_IMU"), bench.current_codes) == (40, [40], set())
    bench.leave()
    assert (bench.changed, bench.current_codes) == ({}, set())


def test_a_request_that_never_arrived_is_not_blamed_on_another_station():
    bench = Bench()
    bench.uplink = lambda command: command.command != SET or bench.now > 4
    assert (bench.run(8).changed["SCALED_IMU"], bench.codes) == (100, set())


def test_a_link_slower_than_our_patience():
    bench = Bench("plane", delay=1.2).run(35)
    assert (bench.changed["SCALED_IMU"], bench.changed["VFR_HUD"]) == (40, 5)
    bench.leave()
    assert bench.changed == {}


def test_asks_again_after_every_reboot_although_no_boot_is_counted():
    bench = Bench(rate=20, reboots=(4, 9, 14, 19, 24)).run(29)
    assert (bench.asked("SCALED_IMU"), bench.codes) == ([20] * 6, set())
    assert bench.changed == {"SCALED_IMU": 20, "ATTITUDE_QUATERNION": 20, "GPS_RAW_INT": 5}


def test_a_reboot_too_quick_for_any_silence_is_not_blamed_on_another_station():
    bench = Bench(rate=20)
    for _ in range(2):
        bench.run(4).another_station_sets("SCALED_IMU", -1)
    assert (bench.run(4).changed["SCALED_IMU"], bench.codes) == (20, set())


def test_an_outage_or_a_false_reboot_does_not_make_our_rate_the_earlier_one():
    bench = Bench().run(3)
    bench.downlink = lambda _: False
    bench.run(5).downlink = lambda _: True
    bench.run(2).boots += 1
    bench.run(5).leave()
    assert (bench.asked("SCALED_IMU"), bench.changed, bench.codes) == ([100], {}, set())


def test_the_default_messages_outlast_a_station_that_resets_streams():
    bench = Bench(rate=50, stream_reset_s=5).run(18)
    assert (bench.asked("SCALED_IMU"), bench.asked("GPS_RAW_INT"), bench.codes) == ([50], [5], set())


def test_an_undone_request_is_retried_a_few_times_and_the_cure_is_named():
    bench = Bench(rate=50, imu="RAW_IMU", stream_reset_s=5).run(35)
    assert (bench.asked("RAW_IMU"), bench.current_codes) == ([50] * 4, {"rate-undone"})
    assert "set streamrate -1" in bench.requester.notices[0].text
    assert bench.requester.requested_hz is None
    bench.requester.request(50)
    assert bench.run(1).changed["RAW_IMU"] == 50
    bench.leave()
    assert bench.changed["RAW_IMU"] == 4


def test_ignored_requests_are_few_numbered_and_explained():
    bench = Bench(ignore_requests=True).run(100)
    assert [command.confirmation for command in bench.commands[:9]] == [0, 1, 2, 3, 4, 5, 0, 1, 2]
    assert "signing" in bench.requester.notices[0].text
    sent = len(bench.commands)
    assert len(bench.run(100).commands) == sent < 100
    assert bench.leave() < 3.1


def test_a_vehicle_that_tells_its_intervals_but_ignores_changes_is_not_pestered():
    bench = Bench()
    bench.uplink = lambda command: command.command != SET
    assert (bench.run(90).asked("SCALED_IMU"), bench.current_codes) == ([100] * 4, {"requests-ignored"})


def test_a_vehicle_that_cannot_fit_the_rate_into_its_radio_link_is_asked_for_less():
    bench = Bench("px4", capacity=5760)
    turns = iter(range(10**6))
    bench.downlink = lambda message_id: message_id != IDS["HIGHRES_IMU"] or next(turns) % 3 == 0
    bench.counts_loss = False
    assert (bench.run(20).asked("HIGHRES_IMU"), "rate-backed-off" in bench.codes) == ([20, 10], True)


def test_one_request_is_in_flight_and_other_peoples_answers_do_not_count():
    bench = Bench()
    bench.uplink = lambda command: command.command != SET
    sent = len(bench.run(5, until=lambda: bench.asked("SCALED_IMU")).commands)
    for stray in (
        ack(SET, 2, to=(255, 190)),
        ack(SET, 2, sender=(2, 1)),
        ack(SET, 2, sender=(1, 154)),
        ack(400, 2),
    ):
        bench.inject(stray)
    assert len(bench.run(0.5).commands) == sent
    bench.uplink = lambda command: True
    assert bench.run(2).asked("SCALED_IMU") == [100]


def test_requests_whose_acks_are_all_lost_work_and_are_restored():
    bench = Bench()
    bench.downlink = lambda message_id: message_id != IDS["COMMAND_ACK"]
    assert bench.run(12).changed == {"SCALED_IMU": 100, "ATTITUDE_QUATERNION": 50, "GPS_RAW_INT": 5}
    bench.leave()
    assert (bench.changed, bench.codes) == ({}, set())


@pytest.mark.parametrize("ticks", range(20))
def test_leaving_at_any_moment_leaves_nothing_behind(ticks):
    bench = Bench("plane")
    bench.run(5, until=lambda: bench.commands).run(ticks * TICK_S).leave()
    assert (bench.changed, bench.current_codes) == ({}, set())


@pytest.mark.parametrize("delay", [0, 0.5])
def test_restoring_into_silence_still_reaches_every_stream_and_says_so(delay):
    bench = Bench("plane", delay=delay).run(4 + 30 * delay)
    bench.downlink = lambda _: False
    assert bench.leave() < 3.1
    assert (bench.changed, bench.current_codes) == ({}, {"not-restored"})


def refusing(bench, result, condition):
    def uplink(command):
        if condition(command):
            bench.inject(ack(command.command, result))
        return not condition(command)

    bench.uplink = uplink
    return bench


def test_firmware_that_reads_intervals_only_by_request_message():
    bench = refusing(Bench("px4"), mavlink.MAV_RESULT_UNSUPPORTED, lambda command: command.command == GET)
    assert bench.run(3).changed["HIGHRES_IMU"] == 100
    bench.leave()
    assert bench.changed == {}


def test_firmware_that_cannot_tell_its_intervals_gets_the_measured_ones_back():
    bench = refusing(Bench("px4"), mavlink.MAV_RESULT_UNSUPPORTED, lambda command: command.command != SET)
    assert bench.run(10).changed == {"HIGHRES_IMU": 100, "ATTITUDE_QUATERNION": 50, "GPS_RAW_INT": 5}
    bench.leave()
    assert (bench.changed, bench.codes) == ({}, set())


def test_firmware_too_old_for_intervals():
    bench = refusing(Bench("plane"), mavlink.MAV_RESULT_UNSUPPORTED, lambda command: True).run(20)
    assert (bench.current_codes, bench.leave()) == ({"requests-unsupported"}, 0)


def test_a_refused_message_falls_back_to_the_next():
    bench = refusing(Bench(), mavlink.MAV_RESULT_FAILED, lambda c: (c.command, c.param1) == (SET, 26)).run(8)
    assert (bench.changed["RAW_IMU"], bench.current_codes) == (100, set())


def test_a_message_that_is_granted_but_never_comes_is_switched_off_for_the_next():
    bench = Bench(rate=10)
    bench.downlink = lambda message_id: message_id != IDS["SCALED_IMU"]
    bench.counts_loss = False
    assert bench.run(15).changed == {"RAW_IMU": 10, "ATTITUDE_QUATERNION": 10, "GPS_RAW_INT": 5}


def test_the_users_message_is_never_swapped_for_another():
    missing = Bench(imu="SCALED_IMU3").run(4)
    assert (missing.current_codes, missing.asked("SCALED_IMU")) == ({"imu-unavailable"}, [])
    withheld = Bench(rate=10, imu="SCALED_IMU")
    withheld.downlink = lambda message_id: message_id != IDS["SCALED_IMU"]
    withheld.counts_loss = False
    assert (withheld.run(15).current_codes, withheld.asked("RAW_IMU")) == ({"rate-not-delivered"}, [])


def test_choosing_another_vehicle_restores_the_first():
    bench = Bench().run(3)
    bench.vehicle = (2, 1)
    bench.inject(packed(mavlink.MAVLink_heartbeat_message(2, 3, 0, 0, 0, 3), (2, 1)))
    assert (bench.run(3).changed, bench.commands[-1].target_system) == ({}, 2)


def test_a_request_after_restoring_begins_again():
    bench = Bench().run(3)
    bench.leave()
    bench.requester.request(25)
    assert (bench.run(3).changed["SCALED_IMU"], bench.requester.restored) == (25, False)


@pytest.mark.parametrize("rate", [0, -5, float("nan"), float("inf")])
def test_a_senseless_rate_is_refused(rate):
    with pytest.raises(ValueError, match="above 0"):
        Bench(rate=rate)
