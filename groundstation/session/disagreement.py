"""Puts into words why the estimate and the reference disagree. The engine has tested each cause."""

import math
from typing import NamedTuple

from cy_core.rows import Cause
from groundstation.notices import CATALOGUE, Situation
from groundstation.session.session import Session
from groundstation.telemetry.streams import stream_name

FITS = 0.5  # the share of the disagreement's time in which a cause must have passed its test


class Diagnosis(NamedTuple):
    name: str  # for programs
    cause: str
    cure: str


def diagnose(seconds: dict[int, float], session: Session, situation: Situation) -> Diagnosis:
    """`seconds` is the time of the disagreement, by the Cause that fitted."""
    likeliest = max(seconds, key=seconds.__getitem__, default=Cause.UNKNOWN)
    cause = Cause(likeliest) if seconds.get(likeliest, 0) >= FITS * sum(seconds.values()) else Cause.UNKNOWN
    if cause == Cause.IMU:
        return _other_imu(session)
    if cause == Cause.OFFSET:
        return _offset(session)
    if cause in AS_IN_WARNING:
        name, text, code = AS_IN_WARNING[cause]
        return Diagnosis(name, text, CATALOGUE[code].cure_in(situation))
    return DIAGNOSES[cause]


def _other_imu(session: Session) -> Diagnosis:
    conditions, suspect = session.conditions, session.engine.suspect_imu
    if conditions.follows_other_imu or suspect is None:
        name = conditions.autopilot_imu
        cause = f"The autopilot follows another IMU, {name}, and this is {conditions.imu}."
        if not conditions.follows_other_imu:
            cause, name = "The autopilot followed another IMU at that time.", "and that IMU's name"
    else:
        name = stream_name(*suspect)
        cause = f"The IMUs differ by that much, and the reference agrees with {name}, not {conditions.imu}."
    return Diagnosis("imu", cause, f"Run again with --imu {name}, and calibrate the accelerometers.")


def _offset(session: Session) -> Diagnosis:
    size = math.degrees(math.hypot(*session.engine.usual_lean))
    conditions = session.conditions
    cure = "Check how the IMU is mounted, and calibrate its level."
    if conditions.is_telemetry and conditions.is_ardupilot and "AHRS_TRIM_Y" not in conditions.parameters:
        cure = "The autopilot's trim is not in this data: have the pilot's station read its parameters."
    cause = f"It is a constant offset of {size:.1f}°, as from a trim or a tilted mounting."
    return Diagnosis("offset", cause, cure)


# Causes that have a warning of their own, whose cure they share.
AS_IN_WARNING = {
    Cause.SATURATION: ("saturation", "It follows a turn or an impact beyond the gyro's range.", "saturation"),
    Cause.RATE: ("rate", "The IMU's rate was too low for the motion at that time.", "low-rate"),
    Cause.GYRO: ("gyro", "The gyro kept contradicting the other sensors at that time.", "poor-gyro"),
    Cause.SHAKING: ("vibration", "Vibration was too strong for the IMU's rate at that time.", "vibration"),
    Cause.DROPOUT: ("gap", "It follows a gap in the IMU's data.", "stale"),
    Cause.ACCELERATION: (
        "acceleration",
        "The aircraft was turning or speeding up, which passes for a tilt unless GPS corrects it.",
        "no-gps",
    ),
    Cause.NO_COMPASS: ("no-north", "There is no compass to hold the heading.", "no-magnetometer"),
}
DIAGNOSES = {
    Cause.UNKNOWN: Diagnosis(
        "unknown",
        "No usual cause fits the data: cause unknown.",
        "Trust neither, and look at the sensors' plots for that time.",
    ),
    Cause.RESET: Diagnosis(
        "reset",
        "The autopilot's own estimate was reset, and jumped by that much.",
        "See its messages at the reset among the events.",
    ),
    Cause.UNCORRECTED: Diagnosis(
        "uncorrected",
        "Drift correction is off, so the gyro's errors add up.",
        "Set the correction to velocity.",
    ),
    Cause.VISION: Diagnosis(
        "vision",
        "The autopilot takes its heading from vision, which need not point north. It is not the compass.",
        "Judge the methods by tilt.",
    ),
    Cause.COMPASS: Diagnosis(
        "compass",
        "The compass differs from the reference by that much, and the estimate follows the compass.",
        "Calibrate the compass, check its orientation, and move it away from steel and power leads.",
    ),
    Cause.DECLINATION: Diagnosis(
        "declination",
        "The estimate follows the compass, and with no GPS position the magnetic declination is not known.",
        "Give it with --declination. If that is not enough, calibrate the compass.",
    ),
    Cause.TILT: Diagnosis(
        "tilt",
        "The tilt was wrong at that time, and a compass turns that into heading.",
        "Mend the tilt first.",
    ),
}
