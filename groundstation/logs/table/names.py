"""What a column's heading says that it holds, and in which unit. A new name or unit goes in these tables."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from groundstation.sensor_units import DEGREE, Unit

# Headings are compared in lower case, without spaces or punctuation: `Gyro X (°/s)` is `gyroxdegs`.
SENSOR_NAMES = {
    "g": "g|w|gy|gyr|gyro|gyros|gyroscope|gyroadc|omega|rate|rotationrate|angularvelocity|angularrate|angvel"
    "|angularspeed|as|wrss",
    "a": "a|ac|acc|accl|accel|acceleration|accelerometer|accsmooth|accadc|linearacceleration|arss",
    "m": "m|h|mag|magn|magnet|magneto|magnetometer|magneticfield|magadc|compass",
}
CLOCK_NAMES = (
    "t|time|timestamp|stamp|clock|datetime|date|elapsed|elapsedtime|timeelapsed|uptime|runtime"
    "|timeboot|sampletime|chiptime|rtctime|epoch|fieldheaderstamp|secondselapsed|unixtime|currentmillis|currenttime"
)
PLURALS = ("ts", "times", "timestamps", "stamps")  # whose s is not the unit
ANGLE_NAMES = {
    "roll": "roll|phi|anglex|eulerx",
    "pitch": "pitch|theta|angley|eulery",
    "yaw": "yaw|psi|heading|anglez|eulerz",
}
PREFIXES = "(?:field)?(?:imu|mpu|sensor)?(?:raw|cal)?"


def _spellings(units: Mapping[str, Unit | None]) -> dict[str, Unit | None]:
    return {spelling: unit for spellings, unit in units.items() for spelling in spellings.split()}


_COUNTS = "raw lsb counts adc"  # which say that the unit is not known
SENSOR_UNITS = {
    "g": _spellings(
        {
            "degs degs1 degps degsec degpers degpersec dps deg": "deg/s",
            "degrees degreess degreessec degreespersecond": "deg/s",
            "rads rads1 radps radsec radpers radpersec radianss radianspersecond rad": "rad/s",
            "mdps mdegs": 1000.0,
            "mrads": 1000 * DEGREE,
            _COUNTS: None,
        }
    ),
    "a": _spellings({"ms2 mss mps2 msec2 mpers2": "m/s2", "g gs": "g", "mg": 1000.0, _COUNTS: None}),
    "m": _spellings({f"ut nt mt t g ga gauss mg mgauss au {_COUNTS}": None}),  # only its direction counts
}
CLOCK_UNITS = _spellings(
    {
        "s sec secs second seconds": "s",
        "ms msec millis millisecond milliseconds": "ms",
        "us usec micros microsecond microseconds": "us",
        "ns nsec nanos nanosecond nanoseconds": "ns",
    }
)
ANGLE_UNITS = _spellings({"deg degree degrees": "deg", "rad radian radians": "rad"})
_BRACKETS = re.compile(r"\(.*\)|\[.*\]")


class Heading(NamedTuple):
    role: str
    unit: Unit | None = None
    rank: int = 0  # of several columns for one role, the lowest is taken
    has_foreign_unit: bool = False  # it names a unit that is not one of ours


@lru_cache(4096)
def heading_of(name: str) -> Heading | None:
    text = re.sub(r"[\[_]([012])(?:\]|$)", lambda index: "xyz"[int(index[1])], name.strip())
    if text.lower() in PLURALS:
        return Heading("time")
    if heading := _match(_compact(text)):
        return heading
    heading = _match(_compact(_BRACKETS.sub("", text)))
    return heading and heading._replace(rank=heading.rank + 1, has_foreign_unit=True)


def _compact(name: str) -> str:
    plain = unicodedata.normalize("NFKC", re.sub("[°º˚]", "deg", name)).lower().replace("μ", "u")
    return re.sub("[^a-z0-9]", "", plain)


def _match(word: str) -> Heading | None:
    for sensor, names in SENSOR_NAMES.items():
        units = SENSOR_UNITS[sensor]
        unit = "|".join(units)
        for form in (
            f"(?:{names})(?P<early>{unit})?(?P<axis>[xyz])",
            f"(?P<axis>[xyz])(?:{names})(?P<early>)",
        ):
            if found := re.fullmatch(f"{PREFIXES}{form}(?P<late>{unit})?", word):
                # ROS calls the accelerometer "linear", but on a phone that is the one without gravity.
                rank = int("linear" in word)
                return Heading(sensor + found["axis"], units.get(found["late"] or found["early"]), rank)
    for axis, (role, names) in zip("xyz", ANGLE_NAMES.items(), strict=True):
        if found := re.fullmatch(
            f"(?:gyro{role}|{role}rate|rate{role})({'|'.join(SENSOR_UNITS['g'])})?", word
        ):
            return Heading(f"g{axis}", SENSOR_UNITS["g"].get(found[1]), rank=1)
        if found := re.fullmatch(f"(ref)?(?:euler|angle)?(?:{names})({'|'.join(ANGLE_UNITS)})?", word):
            # In our own CSV, `roll_deg` is a lane's result and `ref_roll_deg` is the vehicle's.
            return Heading(role, ANGLE_UNITS.get(found[2]), rank=0 if found[1] else 1)
    if word and (found := re.fullmatch(f"(?:{CLOCK_NAMES})?(?:(?:in)?({'|'.join(CLOCK_UNITS)}))?", word)):
        return Heading("time", CLOCK_UNITS.get(found[1]))
    return None
