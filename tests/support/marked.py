"""Simulated recordings, with an operator's commands in them."""

import io
import struct

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.logs.commands import CommandWriter
from groundstation.simulator import Flight, write_tlog


def write_recording(path, duration_s, commands=None, **flight):
    """`commands` is {seconds into the file: command}."""
    plain = io.BytesIO()
    write_tlog(Flight(**flight), plain, duration_s)
    data, pending, writer = plain.getvalue(), sorted((commands or {}).items()), CommandWriter(1)
    (first,), at, parts = struct.unpack_from(">Q", data), 0, []
    while pending:
        stamp = data[at : at + 8]
        if struct.unpack(">Q", stamp)[0] >= first + pending[0][0] * 1e6:
            frames = mavlink.MAVLink(None).parse_buffer(writer.pack(pending.pop(0)[1]))
            parts += [stamp + bytes(frame.get_msgbuf()) for frame in frames]
        end = at + 8 + data[at + 9] + (12 if data[at + 8] == 0xFD else 8)
        parts.append(data[at:end])
        at = end
    path.write_bytes(b"".join([*parts, data[at:]]))
    return path
