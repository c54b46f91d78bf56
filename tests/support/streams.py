"""MAVLink streams made and read with pymavlink, and ways to run them through the product."""

import io
import itertools
import socket
import time

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from cy_core.mavlink.scanner import Scanner, Tally
from groundstation.analysis.summary import summarize
from groundstation.export.csv import CsvWriter
from groundstation.export.jsonlines import as_json
from groundstation.logs.formats import open_log
from groundstation.session.session import Session
from groundstation.telemetry.messages import dialect, message_class

STAMP = (1_700_000_000_000_000).to_bytes(8, "big")
ARDUPILOT, PX4, NO_AUTOPILOT = (
    mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA,
    mavlink.MAV_AUTOPILOT_PX4,
    mavlink.MAV_AUTOPILOT_INVALID,
)


class Sender:
    """One component. Each method returns one frame; fields that are not named are zero."""

    def __init__(self, system=1, component=1, version=2, signed=False):
        self.packer = mavlink.MAVLink(None, system, component)
        self.version = version
        if signed:
            self.packer.signing.secret_key, self.packer.signing.sign_outgoing = bytes(range(32)), True

    def send(self, message, /, **fields):
        kind = message_class(message)
        sizes = dict(zip(kind.ordered_fieldnames, kind.array_lengths, strict=True))
        blank = {
            name: b"" if form == "char" else [0] * sizes[name] if sizes[name] else 0
            for name, form in zip(kind.fieldnames, kind.fieldtypes, strict=True)
        }
        frame = kind(**blank | fields).pack(self.packer, force_mavlink1=self.version == 1)
        self.packer.seq = (self.packer.seq + 1) % 256
        return bytes(frame)

    def heartbeat(self, autopilot=ARDUPILOT, type=mavlink.MAV_TYPE_QUADROTOR, **fields):
        return self.send("HEARTBEAT", type=type, autopilot=autopilot, mavlink_version=3, **fields)

    def imu(self, time_s, message="RAW_IMU", roll_deg=0.0, **fields):
        """At rest, facing north, with that roll."""
        sin, cos = np.sin(np.radians(roll_deg)), np.cos(np.radians(roll_deg))
        values = {"yacc": -sin, "zacc": -cos, "xmag": 0.2, "ymag": 0.4 * sin, "zmag": 0.4 * cos}
        if message == "HIGHRES_IMU":
            values.update(yacc=-9.80665 * sin, zacc=-9.80665 * cos)
        else:
            values = {name: round(1000 * value) for name, value in values.items()}
        if message.startswith("SCALED"):
            return self.send(message, time_boot_ms=round(time_s * 1e3), **values | fields)
        return self.send(message, time_usec=round(time_s * 1e6), **values | fields)

    def attitude(self, time_s, **angles):
        return self.send("ATTITUDE", time_boot_ms=round(time_s * 1e3), **angles)


def as_tlog(frames):
    return b"".join(STAMP + frame for frame in frames)


def frames_of(data):
    """Bytes that hold nothing but whole frames, split by pymavlink."""
    return [bytes(message.get_msgbuf()) for message in mavlink.MAVLink(None).parse_buffer(data) or ()]


def read_strictly(path):
    """A clean .tlog as [(stamp, pymavlink message)]. Raises for any byte that is out of place."""
    data, at, parser, records = path.read_bytes(), 0, mavlink.MAVLink(None), []
    while at < len(data):
        size = data[at + 9] + (8 if data[at + 8] == 0xFE else 12 + 13 * data[at + 10])
        message = parser.decode(bytearray(data[at + 8 : at + 8 + size]))
        records.append((int.from_bytes(data[at : at + 8], "big"), message))
        at += 8 + size
    return records


def pieces_of(data, sizes):
    """`data`, cut into pieces of these sizes over and over."""
    at = 0
    for size in itertools.cycle(sizes):
        if at >= len(data):
            return
        yield data[at : at + size]
        at += size


def scan(data, sizes=(1 << 30,), stamped=False):
    """The bytes of each frame that the scanner finds when fed in pieces, and its tally."""
    tally, rest, found = Tally(), b"", []
    scanner = Scanner(dialect(), tally, stamped)
    for piece in itertools.chain(pieces_of(data, sizes), [b""]):
        rest += piece
        frames, used = scanner.scan(rest, final=not piece)
        found += [rest[offset : offset + size] for offset, _, size, _ in frames.tolist()]
        rest = rest[used:]
    return found, tally


class Collected:
    """A sink that keeps the rows, and their CSV with every method."""

    def __init__(self):
        self.parts, self._file, self._writer = [], io.BytesIO(), None

    def __call__(self, rows):
        self._writer = self._writer or CsvWriter(self._file, rows.lanes, all_methods=True)
        self._writer(rows)
        self.parts.append(rows)

    @property
    def csv(self):
        return self._file.getvalue()

    def joined(self, name):
        return np.concatenate([getattr(rows, name) for rows in self.parts])

    def bits(self):
        return tuple(self.joined(name).tobytes() for name in ("samples", "errors", "matrices"))


def analyze_log(path, overrides=None, *, start=None, end=None, all_methods=False, sinks=()):
    """The summary alone, as JSON, without the firmware's loop and the verdict."""
    session = Session(overrides, all_matrices=all_methods)
    summary = summarize(open_log(path), session, start, end, sinks, lambda share: None)
    return {"log": str(path), **as_json(summary)}


AS_SHOWN = {"loop_rate": "auto", "motion": "auto"}


def analysed(path, **overrides):
    """The summary of a log, and its Collected rows. With **AS_SHOWN they are what a window shows."""
    rows = Collected()
    return analyze_log(path, overrides, all_methods=True, sinks=[rows]), rows


def codes(warnings):
    return [warning["code"] if isinstance(warning, dict) else warning.code for warning in warnings]


def wait_until(condition, seconds=40):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.005)
    return result


def free_port(kind=socket.SOCK_DGRAM):
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
