import json

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from cy_core.mavlink.records import Kind
from groundstation.live.ordered_stream import framed
from groundstation.logs.commands import LONGEST_TEXT, CommandReader, CommandWriter
from groundstation.telemetry.messages import decoder
from tests.support.streams import Sender, frames_of


def read(data, reader=None):
    reader = reader or CommandReader()
    records = decoder().decode(*framed(data))
    commands = [reader.take(row.tobytes()) for row in records["values"][records["kind"] == Kind.COMMAND]]
    return [command for command in commands if command is not None]


@given(st.text())
@example('=1+1 <script> "quotes"\r\n\0 日本語 DCM1 {')
@example("🛩" * LONGEST_TEXT)
def test_any_text_comes_back_whole(text):
    command = {"mark": 1, "text": text}
    assert read(CommandWriter(1).pack(command)) == [command]


def test_every_length_ends_where_it_should():
    writer, commands = CommandWriter(1), [{"mark": size, "text": "x" * size} for size in range(160)]
    assert read(b"".join(map(writer.pack, commands))) == commands


def test_other_programs_read_a_command_as_ordinary_status_text():
    command = {"mark": 1, "text": "é" * 40}
    messages = mavlink.MAVLink(None).parse_buffer(CommandWriter(7).pack(command))
    assert {(m.get_type(), m.get_srcSystem(), m.severity) for m in messages} == {("STATUSTEXT", 7, 6)}
    assert all(25 <= m.get_srcComponent() <= 99 for m in messages)
    assert [m.get_seq() for m in messages] == [m.chunk_seq for m in messages] == list(range(len(messages)))
    head, _, body = "".join(m.text for m in messages).partition(" ")
    assert (head, json.loads(body)) == ("DCM1", command)


@pytest.mark.parametrize("lost", range(4))
def test_a_lost_chunk_costs_that_command_alone_and_is_counted(lost):
    writer, reader, following = CommandWriter(1), CommandReader(), {"set": {"method": "polar"}}
    assert read(writer.pack({"start": {}}), reader)
    chunks = frames_of(writer.pack({"mark": 1, "text": "x" * 150}))
    assert len(chunks) == 4
    del chunks[lost]
    assert read(b"".join(chunks) + writer.pack(following), reader) == [following]
    assert reader.damaged == 1


def test_the_vehicles_own_text_is_no_command():
    text = b'DCM1 {"set":{"method":"none"}}'
    reader = CommandReader()
    data = Sender(1, 1).send("STATUSTEXT", text=text) + Sender(1, 87).send(
        "STATUSTEXT", text=b"Payload ready"
    )
    assert read(data, reader) == []
    assert reader.damaged == 0


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (
            {"start": {"method": "polar", "loop_rate": None, "step": "first-order"}},
            'DCM1 {"start":{"method":"polar"}}',
        ),
        ({"start": {"loop_rate": 400.0, "step": "first-order"}}, 'DCM2 {"start":{"loop_rate":400.0}}'),
        ({"set": {"step": "first-order"}}, 'DCM2 {"set":{"step":"first-order"}}'),
        ({"set": {"method": "none"}}, 'DCM1 {"set":{"method":"none"}}'),
    ],
)
def test_only_a_command_that_needs_format_2_is_written_in_it(command, expected):
    (message,) = mavlink.MAVLink(None).parse_buffer(CommandWriter(1).pack(command))
    assert message.text == expected
