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


def read(name, index=-1, target=(1, 1)):
    return mavlink.MAVLink_param_request_read_message(*target, name, index)


def test_our_greeting_is_no_sign_of_life_and_asks_for_no_answer():
    sent = []
    Outbound(sent.append, listen_only=False).greet()
    (greeting,) = decode(sent)
    assert (greeting.get_type(), greeting.get_srcSystem(), greeting.get_srcComponent()) == (
        "TIMESYNC",
        200,
        25,
    )
    assert greeting.tc1 < 0  # 0 is a request, and PX4 takes more than 0 for an answer to its own


def test_one_parameter_can_be_read_by_name():
    sent = []
    Outbound(sent.append, listen_only=False).send(read(b"SCHED_LOOP_RATE"))
    assert [message.param_id for message in decode(sent)] == ["SCHED_LOOP_RATE"]


@pytest.mark.parametrize(("system", "ours"), [(1, 200), (200, 201)])
@pytest.mark.parametrize("mavlink1", [True, False])
def test_we_speak_the_vehicles_version_under_another_id(system, ours, mavlink1):
    sent = []
    outbound = Outbound(sent.append, listen_only=False)
    theirs = heartbeat(2, 3).pack(mavlink.MAVLink(None, system, 1), force_mavlink1=mavlink1)
    outbound.adapt_to(decode([theirs])[0])
    outbound.greet()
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
        *[kind.__new__(kind) for number, kind in mavlink.mavlink_map.items() if number not in (20, 76, 111)],
        heartbeat(mavlink.MAV_TYPE_GENERIC, mavlink.MAV_AUTOPILOT_INVALID),
        mavlink.MAVLink_timesync_message(0, 1),
        read(b"", 3),
        read(b"SCHED_LOOP_RATE", target=(0, 0)),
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
    outbound.greet()
    outbound.send(command(SET, 26, 10_000))
    assert sent == []
