"""Onboard logs in every format and packing, with damage to their bytes and to their meaning."""

import bz2
import gzip
import json
import lzma
import math
import struct
import zipfile
from unittest import mock

import numpy as np
from pymavlink.DFReader import FORMAT_TO_STRUCT

from cy_core.mavlink.records import Kind
from groundstation.logs.dataflash import vehicle
from groundstation.logs.formats import open_log
from groundstation.logs.listing import find_logs
from groundstation.logs.onboard import log as onboard
from groundstation.logs.ulog.layouts import WANTED as TOPICS
from groundstation.problems import InputError
from groundstation.telemetry.messages import PARAMETERS
from tests.fuzz.mutations import FLOATS, damaged_bytes
from tests.support.onboard import (
    LAYOUTS,
    ULOG_TYPES,
    as_text,
    combined,
    dataflash,
    imu,
    records_of,
    tarred,
    ulog,
    ulog_message,
    zipped,
)
from tests.support.streams import analyze_log

NAMES = [name.encode() for name in (*PARAMETERS, *vehicle.PARAMETERS)]
TEXTS = (b"ArduPlane V4", b"APM:Copter", b"", b"\xc3\xa9" * 32, b"=1+1,\x1b[2J", b"Loiter", b"9" * 60)
PACKINGS = (
    gzip.compress,
    bz2.compress,
    lambda data: lzma.compress(data, preset=0),
    lambda data: zipped({"a/b.bin": data, "c.txt": b"Windy."}),
    lambda data: zipped({"a.bin": data}, zipfile.ZIP_STORED),
    lambda data: zipped({"a.bin.gz": gzip.compress(data)}, zipfile.ZIP_BZIP2),
    lambda data: tarred({"a.bin": data}),
    lambda data: tarred({"é" * 99: data}, "w:gz"),
)


def _value(rng, code, name, stamp):
    if code.endswith("s"):
        return rng.choice(NAMES if name == "Name" else TEXTS)
    if code in "efd":
        value = rng.choice([0.0, 1.0, 2.0, rng.uniform(-9, 9), rng.choice(FLOATS)])
        return math.copysign(math.inf, value) if code == "e" and abs(value) > 6e4 else value
    bits = 8 * struct.calcsize(f"<{code}")
    is_stamp = name.lower().startswith("time") and rng.random() < 0.95
    value = stamp if is_stamp else rng.choice([0, 1, 2, 3, rng.randrange(64), rng.getrandbits(bits)])
    return value % (1 << bits) - (1 << bits) * (code.islower() and value % (1 << bits) >= 1 << bits - 1)


def _dataflash_messages(rng):
    layouts = dict(LAYOUTS)
    for name in rng.sample(sorted(layouts.keys() - {"IMU"}), rng.choice([0, 1, 5])):
        letters = "".join(rng.choice([letter, rng.choice("bBhiQqfdgnNcL")]) for letter in layouts[name][0])
        layouts[name] = letters, layouts[name][1].replace("TimeUS", rng.choice(["TimeUS", "TimeMS", "X"]))
    messages = []
    for sample in imu(rng.choice([1, 40, 300])) * rng.choice([1, 1, 2]):
        messages.append(sample)
        name = rng.choice(list(layouts))
        cells = zip(layouts[name][0], layouts[name][1].split(","), strict=True)
        messages.append(
            (name, *(_value(rng, FORMAT_TO_STRUCT[c][0], column, sample[1]) for c, column in cells))
        )
    return layouts, messages


def binary_log(rng):
    return dataflash(*_dataflash_messages(rng))


def text_log(rng):
    layouts, messages = _dataflash_messages(rng)
    text = as_text(layouts, messages).replace(", ", rng.choice([", ", ",", ";", "\t", " ", '","']))
    text = text.replace(".", rng.choice("...,")).replace("\r\n", rng.choice(["\r\n", "\n", "\r"]))
    return text.encode(rng.choice(["utf-8", "utf-8", "utf-16", "utf-16-be", "utf-32"]))


def ulog_log(rng):
    topics = combined(rng.choice([1, 40, 300]))
    for topic in rng.sample(sorted(TOPICS), rng.choice([0, 3, 12])):
        arrays = {name.partition("[")[0]: int(name[-2]) + 1 if "[" in name else 0 for name in TOPICS[topic]}
        arrays = {"timestamp": 0} | {
            name: n for name, n in arrays.items() if "." not in name and rng.random() < 0.95
        }
        kinds = {name: rng.choice(["float", *ULOG_TYPES]) for name in arrays}
        kinds["timestamp"] = rng.choice(["uint64_t"] * 9 + [kinds["timestamp"]])
        fields = ";".join(f"{kinds[name]}{f'[{n}]' if n else ''} {name}" for name, n in arrays.items())
        cells = [(ULOG_TYPES[kinds[name]], name) for name, n in arrays.items() for _ in range(n or 1)]
        rows = [[_value(rng, *cell, 1_000_000 + 50_000 * row) for cell in cells] for row in range(20)]
        topics.setdefault((topic, rng.choice([0, 0, 1, 200])), (fields, rows))
    parameters = {
        name: rng.choice([1, 23, -5, rng.choice(FLOATS)]) for name in ("MAV_TYPE", "MAV_SYS_ID", *PARAMETERS)
    }
    data = ulog(topics, **parameters)
    flags = (
        bytes(8)
        + b"\1"
        + bytes(7)
        + struct.pack("<3Q", *(rng.choice([0, rng.randrange(len(data)), 2**63]) for _ in "abc"))
    )
    extra = [ulog_message(rng.choice("LCPAFDS"), rng.randbytes(rng.choice([1, 2, 9, 300]))) for _ in range(5)]
    return data[:16] + ulog_message("B", flags) * rng.choice([0, 1]) + data[16:] + b"".join(extra)


def _samples(path):
    records = records_of(open_log(path))
    return records[np.isin(records["kind"], (Kind.IMU, Kind.EULER, Kind.QUATERNION))].tobytes()


def check(rng, folder):
    """Any bytes give a result or one clear line, and no result depends on where the blocks are cut."""
    data = rng.choice([binary_log, text_log, ulog_log])(rng) * rng.choice([1, 1, 1, 2])
    if rng.random() < 0.6:
        data = damaged_bytes(rng, data)
    if rng.random() < 0.3:
        data = rng.choice(PACKINGS)(data)
        data = damaged_bytes(rng, data) if rng.random() < 0.7 else data
    path = folder / rng.choice(["case.bin", "case.zip", "case"])
    path.write_bytes(data)
    for log in {path, *find_logs(path).logs}:
        try:
            if "cut off" in json.dumps(analyze_log(log), allow_nan=False):
                continue  # tarfile drops the piece in which its data ends
            whole = _samples(log)
            with mock.patch.object(onboard, "BLOCK_BYTES", rng.randrange(2000, 9000)):
                assert _samples(log) == whole
        except InputError as error:
            assert path.name in str(error) and len(str(error)) < 2000
