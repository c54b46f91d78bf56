"""Writes onboard logs of any size: one second of a copter with fast logging, repeated on a running clock."""

import struct
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import numpy as np

RATE_HZ = 400
# Each message's name, letters and columns, and after how many samples it comes again.
DATAFLASH = [
    ("IMU", "QBffffffIIfBBHH", "TimeUS,I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ,EG,EA,T,GH,AH,GHz,AHz", 1),
    ("ATT", "QffffffB", "TimeUS,DesRoll,Roll,DesPitch,Pitch,DesYaw,Yaw,AEKF", 1),
    ("RATE", "Qffffffffffff", "TimeUS,RDes,R,ROut,PDes,P,POut,YDes,Y,YOut,ADes,A,AOut", 1),
    ("MAG", "QBhhhB", "TimeUS,I,MagX,MagY,MagZ,Health", 40),
]
ULOG = [
    (
        "sensor_combined",
        "Q3fI3f",
        "float[3] gyro_rad;uint32_t gyro_integral_dt;float[3] accelerometer_m_s2",
        1,
    ),
    ("vehicle_attitude", "Q4f", "float[4] q", 2),
    ("actuator_motors", "Q30f", "float[30] control", 1),
    ("vehicle_magnetometer", "Q3f", "float[3] magnetometer_ga", 40),
]


def write_long_log(path: Path, size: int) -> None:
    """The suffix chooses the format: .bin, .log or .ulg."""
    with path.open("wb") as file:
        for piece in {".bin": _binary, ".log": _text, ".ulg": _ulog}[path.suffix]():
            file.write(piece)
            if file.tell() >= size:
                return


def _one_second(messages: list[tuple[str, str, str, int]]) -> Iterator[tuple[int, int, list[float]]]:
    """Each message's number, its microseconds, and its other values."""
    random = np.random.default_rng(0)
    for step in range(RATE_HZ):
        gyro, force = random.normal(0, 0.002, 3).tolist(), random.normal([0, 0, -9.81], 0.05).tolist()
        rows = {
            "IMU": [[imu, *gyro, *force, 0, 0, 45.0, 1, 1, 2000, 2000] for imu in range(3)],
            "ATT": [[0.0] * 6 + [3]],
            "RATE": [gyro * 4],
            "MAG": [[0, 200, 0, 400, 1]],
            "sensor_combined": [[*gyro, 10**6 // RATE_HZ, *force]],
            "vehicle_attitude": [[1, 0, 0, 0]],
            "actuator_motors": [gyro * 10],
            "vehicle_magnetometer": [[0.2, 0, 0.4]],
        }
        for number, (name, _, _, every) in enumerate(messages):
            for row in rows[name] * (step % every == 0):
                yield number, step * 10**6 // RATE_HZ, row


def _repeated(messages: list[bytes], stamp_at: int) -> Iterator[bytes]:
    data = bytearray(b"".join(messages))
    stamps = np.ndarray((len(data) - 7,), "<u8", data, 0, (1,))
    places = np.cumsum([0, *map(len, messages[:-1])]) + stamp_at
    while True:
        stamps[places] += 10**6
        yield bytes(data)


def _binary() -> Iterator[bytes]:
    def packed(number: int, letters: str, *values: object) -> bytes:
        return struct.pack(f"<3B{letters}", 0xA3, 0x95, number, *values)

    yield packed(128, "BB4s16s64s", 128, 89, b"FMT", b"BBnNZ", b"Type,Length,Name,Format,Columns")
    for number, (name, letters, columns, _) in enumerate(DATAFLASH):
        words = (name.encode(), letters.encode(), columns.encode())
        yield packed(128, "BB4s16s64s", number, struct.calcsize(f"<3B{letters}"), *words)
    second = [
        packed(number, DATAFLASH[number][1], stamp, *row) for number, stamp, row in _one_second(DATAFLASH)
    ]
    yield from _repeated(second, 3)


def _text() -> Iterator[bytes]:
    yield b"FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns\r\n"
    for number, (name, letters, columns, _) in enumerate(DATAFLASH):
        yield f"FMT, {number}, {struct.calcsize(f'<3B{letters}')}, {name}, {letters}, {columns}\r\n".encode()
    second = "".join(
        f"{DATAFLASH[number][0]}, @{stamp:06}, {', '.join(f'{value:.7g}' for value in row)}\r\n"
        for number, stamp, row in _one_second(DATAFLASH)
    ).encode()
    yield from (second.replace(b"@", b"%d" % seconds) for seconds in count(1))


def _ulog() -> Iterator[bytes]:
    def message(letter: bytes, body: bytes) -> bytes:
        return struct.pack("<Hc", len(body), letter) + body

    yield b"ULog\x01\x12\x35\x01" + bytes(8)
    yield from (message(b"F", f"{name}:uint64_t timestamp;{fields};".encode()) for name, _, fields, _ in ULOG)
    yield from (message(b"A", struct.pack("<BH", 0, n) + topic[0].encode()) for n, topic in enumerate(ULOG))
    second = [
        message(b"D", struct.pack(f"<H{ULOG[number][1]}", number, stamp, *row))
        for number, stamp, row in _one_second(ULOG)
    ]
    yield from _repeated(second, 5)
