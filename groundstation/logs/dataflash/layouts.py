"""Which DataFlash messages and fields are read, and how an FMT record's letters store them."""

from typing import NamedTuple

import numpy as np

from groundstation.logs.onboard.tables import PLACE, Column, Field, Table

GYRO, ACCELERATION = ("GyrX", "GyrY", "GyrZ"), ("AccX", "AccY", "AccZ")
FIELD = ("MagX", "MagY", "MagZ")
FIX = ("Status", "Spd", "GCrs", "Lat", "Lng")
ANGLES, QUATERNION = ("Roll", "Pitch", "Yaw"), ("Q1", "Q2", "Q3", "Q4")
GPS_TIME, OLD_GPS_TIME = ("GWk", "GMS"), ("Week", "TimeMS")  # the week, and the milliseconds into it
STAMPS = ("TimeUS", "TimeMS")
TICKS_PER_SECOND = {"TimeUS": 1e6, "TimeMS": 1e3, "T": 1e3}
# Before the column I, each further sensor had a message of its own.
IMUS, COMPASSES = ("IMU", "IMU2", "IMU3"), ("MAG", "MAG2", "MAG3")
RECEIVERS, AIRSPEEDS = ("GPS", "GPS2"), ("ARSP", "ASP2")
WANTED = {
    **dict.fromkeys(IMUS, (*STAMPS, "I", *GYRO, *ACCELERATION)),
    **dict.fromkeys(COMPASSES, (*STAMPS, "I", *FIELD, "Health")),
    **dict.fromkeys(RECEIVERS, ("TimeUS", "T", "I", *FIX, "U", *GPS_TIME, *OLD_GPS_TIME)),
    **dict.fromkeys(AIRSPEEDS, (*STAMPS, "I", "Airspeed", "U", "H", "Health", "Pri", "Primary")),
    "ATT": (*STAMPS, *ANGLES),
    "SIM": (*STAMPS, *ANGLES, *QUATERNION),
    "MODE": (*STAMPS, "Mode", "ModeNum"),
    "ARM": (*STAMPS, "ArmState"),
    "EV": (*STAMPS, "Id"),
    "ERR": (*STAMPS, "Subsys", "ECode"),
    "MSG": (*STAMPS, "ID", "Seq", "Message"),
    "PARM": (*STAMPS, "Name", "Value"),
    "VER": (*STAMPS, "BU"),
    "NKF4": (*STAMPS, "PI"),
    "XKF4": (*STAMPS, "PI"),
    "XKFS": (*STAMPS, "C", "MI", "SS"),
}
TEXT_FIELDS = ("Message", "Name")
TEXT_LETTERS, WHOLE_LETTERS = "nNZa", "bBhHiIqQ"
STORED_AS = {
    **{"b": "i1", "B": "u1", "h": "<i2", "H": "<u2", "i": "<i4", "I": "<u4", "q": "<i8", "Q": "<u8"},
    **{"g": "<f2", "f": "<f4", "d": "<f8", "n": "S4", "N": "S16", "Z": "S64", "a": "S64", "M": "u1"},
    **{"c": "<i2", "C": "<u2", "e": "<i4", "E": "<u4", "L": "<i4"},
}
SCALES = {"c": 0.01, "C": 0.01, "e": 0.01, "E": 0.01, "L": 1e-7}


class Format(NamedTuple):
    name: str
    letters: str
    columns: tuple[str, ...]

    def wanted(self) -> dict[str, int]:
        """The index of each field to read, unless damage has turned it from a number into text, or back."""
        return {
            column: index
            for index, (column, letter) in enumerate(zip(self.columns, self.letters, strict=False))
            if column in WANTED.get(self.name, ()) and (letter in TEXT_LETTERS) == (column in TEXT_FIELDS)
        }

    def faults(self) -> list[str]:
        """Why an IMU's samples cannot be used, as in logs from before Copter 3.1."""
        fields = self.wanted()
        lacking = [name for name in (*GYRO, *ACCELERATION) if name not in fields]
        lacking += [] if fields.keys() & STAMPS else ["time stamp"]
        return (
            [f"the format record of IMU has no {', '.join(lacking)}"]
            if self.name == "IMU" and lacking
            else []
        )

    def binary_fields(self, header: int) -> list[Field]:
        """Every field, and one more that marks the end. Raises KeyError for an unknown letter."""
        fields, offset = [], header
        for letter in self.letters:
            fields.append(Field(offset, STORED_AS[letter], SCALES.get(letter, 1.0)))
            offset += np.dtype(STORED_AS[letter]).itemsize
        return [*fields, Field(offset, "u1")]


def stamps(table: Table) -> Column | None:
    """Beside an old receiver's Week, TimeMS is no stamp."""
    names = table.keys() - (OLD_GPS_TIME if "Week" in table else ())
    return next((table[name] / ticks for name, ticks in TICKS_PER_SECOND.items() if name in names), None)


def times(table: Table) -> Column:
    """NaN for an old message that has no stamp."""
    own = stamps(table)
    return np.full(len(table[PLACE]), np.nan) if own is None else own
