"""How the operator's actions are stored in a recording: JSON in STATUSTEXT chunks. See docs/recordings.md."""

import json
import re
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.telemetry.messages import COMMAND_COMPONENT

FORMAT_VERSION = 2
# The settings that format 2 added, and the values that they have in a recording that lacks them.
SINCE_FORMAT_2 = {"loop_rate": None, "step": "first-order"}
CHUNK = 50
LONGEST_TEXT = 10_000  # characters in a marker
_LONGEST_COMMAND = 13 * LONGEST_TEXT  # an emoji takes 12 bytes in JSON
_HEAD = re.compile(rb"DCM(\d+) (?=\{)")

Command = dict[str, Any]


class CommandWriter:
    """Packs commands into frames, with a sequence count of their own."""

    def __init__(self, system: int) -> None:
        self._packer = mavlink.MAVLink(None, system, COMMAND_COMPONENT)
        self._last_id = 0

    def pack(self, command: Command) -> bytes:
        """In the oldest format that can hold it, so that earlier releases read all that they can."""
        if "start" in command:
            settings = command["start"].items()
            command = {"start": dict(item for item in settings if item not in SINCE_FORMAT_2.items())}
        version = 2 if SINCE_FORMAT_2.keys() & {*command.get("start", ()), *command.get("set", ())} else 1
        text = f"DCM{version} {json.dumps(command, separators=(',', ':'), allow_nan=False)}".encode()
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
