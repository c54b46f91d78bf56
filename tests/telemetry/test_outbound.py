import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.telemetry.outbound import Outbound

SET, GET = mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAV_CMD_GET_MESSAGE_INTERVAL
REQUEST = mavlink.MAV_CMD_REQUEST_MESSAGE


def command(number, *params, target=(1, 1)):
    return mavlink.MAVLink_command_long_message(*target, number, 0, *params, *[0] * (7 - len(params)))


def heartbeat(kind, autopilot):
    return mavlink.MAVLink_heartbeat_message(kind, autopilot, 0, 0, 0, 3)


def decode(frames):
    return mavlink.MAVLink(None).parse_buffer(b"".join(frames))


def test_our_heartbeat_cannot_pass_for_the_pilots_station_or_a_vehicle():
    sent = []
    Outbound(sent.append, listen_only=False).heartbeat()
    (beat,) = decode(sent)
    assert (beat.get_srcSystem(), beat.get_srcComponent()) == (200, 25)
    assert (beat.type, beat.autopilot) == (mavlink.MAV_TYPE_GENERIC, mavlink.MAV_AUTOPILOT_INVALID)


@pytest.mark.parametrize(("system", "ours"), [(1, 200), (200, 201)])
@pytest.mark.parametrize("mavlink1", [True, False])
def test_we_speak_the_vehicles_version_under_another_id(system, ours, mavlink1):
    sent = []
    outbound = Outbound(sent.append, listen_only=False)
    theirs = heartbeat(2, 3).pack(mavlink.MAVLink(None, system, 1), force_mavlink1=mavlink1)
    outbound.adapt_to(decode([theirs])[0])
    outbound.heartbeat()
    assert (sent[0][0], decode(sent)[0].get_srcSystem()) == (theirs[0], ours)


def test_interval_commands_go_out_numbered():
    sent = []
    outbound = Outbound(sent.append, listen_only=False)
    for message in [command(SET, 26, 10_000), command(GET, 26), command(REQUEST, 244, 26)] * 100:
        outbound.send(message)
    assert [message.command for message in decode(sent)] == [SET, GET, REQUEST] * 100
    assert [message.get_seq() for message in decode(sent)] == [number % 256 for number in range(300)]


def test_everything_else_is_refused():
    sent = []
    outbound = Outbound(sent.append, listen_only=False)
    forbidden = [
        *[command(number, 1) for number in mavlink.enums["MAV_CMD"] if number not in (SET, GET)],
        *[kind.__new__(kind) for number, kind in mavlink.mavlink_map.items() if number not in (0, 76)],
        heartbeat(mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID),
        heartbeat(mavlink.MAV_TYPE_GENERIC, mavlink.MAV_AUTOPILOT_PX4),
        command(SET, mavlink.MAVLINK_MSG_ID_HEARTBEAT, -1),
        command(SET, 26, 10_000, 1),
        command(SET, 26, 10_000, target=(0, 0)),
        b"raw bytes",
    ]
    for message in forbidden:
        with pytest.raises(ValueError, match="may be sent"):
            outbound.send(message)
    assert sent == []


def test_listen_only_sends_no_byte():
    sent = []
    outbound = Outbound(sent.append, listen_only=True)
    outbound.heartbeat()
    outbound.send(command(SET, 26, 10_000))
    assert sent == []
