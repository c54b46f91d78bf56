"""Small onboard logs, written from the formats' specifications, and a way to look into any."""

import io
import struct
import tarfile
import zipfile

import numpy as np
from pymavlink.DFReader import FORMAT_TO_STRUCT

from cy_core.mavlink.records import RECORD, Kind
from groundstation.telemetry.streams import stream_name
from groundstation.telemetry.vehicle import Heartbeat

ULOG_TYPES = {
    "uint64_t": "Q",
    "uint32_t": "I",
    "int32_t": "i",
    "uint8_t": "B",
    "int8_t": "b",
    "float": "f",
    "double": "d",
}
LAYOUTS = {
    "IMU": ("QBffffff", "TimeUS,I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ"),
    "MAG": ("QBhhhB", "TimeUS,I,MagX,MagY,MagZ,Health"),
    "GPS": ("QBBLLffB", "TimeUS,I,Status,Lat,Lng,Spd,GCrs,U"),
    "ARSP": ("QBfBBB", "TimeUS,I,Airspeed,U,H,Pri"),
    "ATT": ("QccC", "TimeUS,Roll,Pitch,Yaw"),
    "MODE": ("QMB", "TimeUS,Mode,ModeNum"),
    "ARM": ("QB", "TimeUS,ArmState"),
    "EV": ("QB", "TimeUS,Id"),
    "ERR": ("QBB", "TimeUS,Subsys,ECode"),
    "MSG": ("QZ", "TimeUS,Message"),
    "PARM": ("QNf", "TimeUS,Name,Value"),
    "XKF4": ("QBb", "TimeUS,C,PI"),
    "XKFS": ("QBBB", "TimeUS,C,MI,SS"),
}
COMBINED = "uint64_t timestamp;float[3] gyro_rad;uint32_t gyro_integral_dt;float[3] accelerometer_m_s2"


def imu(count, start=1_000_000):
    """DataFlash samples at 100 Hz, numbered by their x gyro."""
    return [("IMU", start + 10_000 * index, 0, index, 0, 0, 0, 0, -9.8) for index in range(count)]


def combined(count=50, spacing=4000):
    """The same for a ULog."""
    rows = [(1_000_000 + spacing * index, index, 0, 0, 4000, 0, 0, -9.8) for index in range(count)]
    return {("sensor_combined", 0): (COMBINED, rows)}


def records_of(log):
    return np.concatenate([np.zeros(0, RECORD), *(block.records for block in log.blocks())])


def stream_of(records, name):
    records = records[records["kind"] != Kind.SENSOR]
    pairs = zip(records["stream"].tolist(), records["instance"].tolist(), strict=True)
    return records[np.array([stream_name(*pair) == name for pair in pairs], bool)]


def states_of(records):
    """(autopilot, frame, mode, armed) of each heartbeat."""
    beats = [
        Heartbeat(*map(int, values[:4])) for values in records["values"][records["kind"] == Kind.HEARTBEAT]
    ]
    return [(beat.autopilot, beat.frame, beat.mode, beat.armed) for beat in beats]


def of_kind(records, kind):
    return records[records["kind"] == kind]


def parameters_of(records):
    found = of_kind(records, Kind.PARAMETER)["values"]
    return [(values[1:3].tobytes().rstrip(b"\0").decode(), values[0]) for values in found]


def texts_of(records):
    """(severity, text) of each STATUSTEXT, with its chunks joined."""
    texts = []
    for values in of_kind(records, Kind.TEXT)["values"]:
        severity, chunk, _, index = struct.unpack_from("<B50sHB", values.tobytes())
        texts.append((severity, (texts.pop()[1] if index else "") + chunk.rstrip(b"\0").decode()))
    return texts


def dataflash(layouts, messages):
    """`layouts` is {name: (format, columns)}; a message is (name, *values as they are stored)."""
    layouts = {"FMT": ("BBnNZ", "Type,Length,Name,Format,Columns"), **layouts}
    types = {name: 128 + index for index, name in enumerate(layouts)}
    codes = {name: "<BBB" + "".join(FORMAT_TO_STRUCT[c][0] for c in layouts[name][0]) for name in layouts}
    definitions = [
        ("FMT", types[name], struct.calcsize(codes[name]), name.encode(), letters.encode(), columns.encode())
        for name, (letters, columns) in layouts.items()
    ]
    return b"".join(
        struct.pack(codes[name], 0xA3, 0x95, types[name], *values) for name, *values in definitions + messages
    )


def as_text(layouts, messages):
    """The text form of `dataflash`, as Mission Planner writes it. The values are taken as they stand."""
    lines = [("FMT", 128, 89, "FMT", "BBnNZ", "Type,Length,Name,Format,Columns")]
    lines += [("FMT", 129 + index, 30, name, *layouts[name]) for index, name in enumerate(layouts)]
    cells = (
        [cell.decode() if isinstance(cell, bytes) else str(cell) for cell in line]
        for line in lines + messages
    )
    return "".join(", ".join(line) + "\r\n" for line in cells)


def ulog_message(kind, body):
    return struct.pack("<HB", len(body), ord(kind)) + body


def ulog(topics, **parameters):
    """`topics` is {(name, instance): (fields, rows)}, with fields as ULog spells them and flat rows."""
    message = ulog_message
    parts = [b"ULog\x01\x12\x35\x01" + bytes(8)]
    parts += [message("F", f"{name}:{fields};".encode()) for (name, _), (fields, _) in topics.items()]
    for name, value in parameters.items():
        key = f"{'float' if isinstance(value, float) else 'int32_t'} {name}".encode()
        parts.append(message("P", bytes([len(key)]) + key + struct.pack(f"<{chr(key[0])}", value)))
    for number, ((name, instance), (fields, rows)) in enumerate(topics.items()):
        parts.append(message("A", struct.pack("<BH", instance, number) + name.encode()))
        kinds = [field.split()[0].rstrip("]").partition("[") for field in fields.split(";")]
        code = "<H" + "".join(count + ULOG_TYPES[kind] for kind, _, count in kinds)
        parts += [message("D", struct.pack(code, number, *row)) for row in rows]
    return b"".join(parts)


def zipped(members, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, method)
    return file.getvalue()


def tarred(members, mode="w"):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode=mode) as archive:
        for name, data in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return file.getvalue()
