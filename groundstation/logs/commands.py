"""How the operator's actions are stored in a recording. This is the format's specification.

A command is a STATUSTEXT of severity 6 from component 87 of the vehicle's system, with a sequence count of
its own. None is ever sent, and one that arrives over a link is dropped. Its text is `DCM`, the number of the
format, a space and one ASCII JSON object. That is cut into chunks of 50 bytes, which share an `id` and count
up in `chunk_seq`; a shorter chunk ends it. A command holds from the next sample.

    {"start": {"method": "exact", ...}}     The settings, and a file's first command. null is automatic
    {"set": {"method": "bisector"}}         A switch, or a change of other settings
    {"mark": 1, "text": "second pass"}      A marker. In an outage, "after" is the time since the last sample
    {"label": 1, "text": "gusty"}           The text of an earlier marker
    {"converted": {"gyro_unit": ...}}       The units and axes by which a board's numbers became these frames
    {"table": {...}}                        How a board's lines were read: see table/statement.py
    {"parameters": {"AHRS_TRIM_Y": 0.02}}   What the vehicle had reported before the file began
    {"resume": [...], "bias": [...], "declination": 0.22, "last": [...]}
        The state to start from in mid-flight: the matrix by rows, the gyro's bias in rad/s, radians, and
        optionally the last sample's stamp and gyro

Unknown commands are passed over. A newer format, an unknown setting, a damaged command and a method that is
not loaded each raise a warning.

The file's stamps are arrival times, never decrease, and are never used by a filter. Their low two bits are 3
for the station's own frames, and otherwise 0. Junk, frames that fail their CRC, and what the station sends to
the aircraft are not recorded.
"""

import json
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from cy_core.mavlink.scanner import Scanner, Tally
from groundstation.telemetry.messages import COMMAND_COMPONENT, decoder, dialect


class LaterSetting(NamedTuple):
    since_format: int
    when_absent: Any  # its value in a recording that lacks it


FORMAT_VERSION = 3
# The settings and commands that format 1 did not have.
LATER_SETTINGS = {
    "loop_rate": LaterSetting(2, None),
    "step": LaterSetting(2, "first-order"),
    "motion": LaterSetting(3, None),
    "gyro_unit": LaterSetting(3, None),
    "accel_unit": LaterSetting(3, None),
    "axes": LaterSetting(3, None),
    "columns": LaterSetting(3, None),
    "time_unit": LaterSetting(3, None),
    "sample_rate": LaterSetting(3, None),
    "airframe": LaterSetting(3, None),
}
LATER_COMMANDS = {"converted": 3, "table": 3}
WHEN_ABSENT = {name: setting.when_absent for name, setting in LATER_SETTINGS.items()}
CHUNK = 50
LONGEST_TEXT = 10_000  # characters in a marker
_LONGEST_COMMAND = 13 * LONGEST_TEXT  # an emoji takes 12 bytes in JSON
_HEAD = re.compile(rb"DCM(\d+) (?=\{)")

Command = dict[str, Any]


def oldest_format(command: Command) -> int:
    settings = {**command.get("start", {}), **command.get("set", {})}
    of_settings = [LATER_SETTINGS[name].since_format for name in settings if name in LATER_SETTINGS]
    if isinstance(settings.get("loop_rate"), str):  # format 2 has only numbers there, and null for off
        of_settings.append(3)
    return max([1, *of_settings, *(LATER_COMMANDS.get(name, 1) for name in command)])


def command_records(command: Command) -> NDArray[np.void]:
    """The records that a session would get from a recording of this command."""
    data = CommandWriter(1).pack(command)
    return decoder().decode(data, Scanner(dialect(), Tally()).scan(data, final=True)[0])


class CommandWriter:
    """Packs commands into frames, with a sequence count of their own."""

    def __init__(self, system: int) -> None:
        self._packer = mavlink.MAVLink(None, system, COMMAND_COMPONENT)
        self._last_id = 0

    def pack(self, command: Command) -> bytes:
        """In the oldest format that can hold it, so that earlier releases read all that they can."""
        if "start" in command:
            settings = command["start"].items()
            command = {"start": dict(item for item in settings if item not in WHEN_ABSENT.items())}
        body = json.dumps(command, separators=(",", ":"), allow_nan=False)
        text = f"DCM{oldest_format(command)} {body}".encode()
        if len(text) % CHUNK == 0:
            text += b" "  # a short chunk marks the end
        self._last_id = self._last_id % 0xFFFF + 1
        number = self._last_id if len(text) > CHUNK else 0
        frames = []
        for index, start in enumerate(range(0, len(text), CHUNK)):
            chunk = text[start : start + CHUNK]
            message = mavlink.MAVLink_statustext_message(
                mavlink.MAV_SEVERITY_INFO, chunk, number, index % 256
            )
            frames.append(bytes(message.pack(self._packer)))
            self._packer.seq = (self._packer.seq + 1) % 256
        return b"".join(frames)


class CommandReader:
    """Joins chunks again. A command with a chunk missing is counted in `damaged`, and dropped."""

    def __init__(self) -> None:
        self.newest_version = 0
        self.damaged = 0
        self._text = b""
        self._expected: tuple[int, int] | None = None

    def take(self, payload: bytes) -> Command | None:
        _, padded, number, index = mavlink.MAVLink_statustext_message.unpacker.unpack_from(payload)
        chunk = padded.partition(b"\0")[0]
        if (number, index) != self._expected or len(self._text) > _LONGEST_COMMAND:
            lacks_head = index == 1 and self.newest_version > 0  # in other logs, it is somebody else's text
            self.damaged += self._expected is not None or lacks_head
            self._text, self._expected = b"", None
            if index or not _HEAD.match(chunk):
                return None
        self._text += chunk
        self._expected = (number, (index + 1) % 256) if len(chunk) == CHUNK else None
        return self._parse() if self._expected is None else None

    def _parse(self) -> Command | None:
        head, _, body = self._text.partition(b" ")
        self.newest_version = max(self.newest_version, int(head[3:]))
        try:
            command: Command = json.loads(body)
        except (ValueError, RecursionError):
            self.damaged += 1
            return None
        return command
