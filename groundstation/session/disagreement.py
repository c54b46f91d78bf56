"""Puts into words why the estimate and the reference disagree. The engine has tested each cause."""

import math
from typing import NamedTuple

from cy_core.rows import Cause
from groundstation.notices import CATALOGUE, Situation, clock
from groundstation.session.session import Session
from groundstation.telemetry.streams import stream_name

MOST_UNEXPLAINED = 0.4  # the share of a disagreement in which no cause may have passed its test


class Diagnosis(NamedTuple):
    name: str  # for programs
    cause: str
    cure: str


def diagnose(shares: dict[int, float], session: Session, situation: Situation) -> Diagnosis:
    """`shares` divides the disagreement by the Cause that fitted."""
    if not shares or shares.get(Cause.UNKNOWN, 0) > MOST_UNEXPLAINED:
        return DIAGNOSES[Cause.UNKNOWN]
    cause = max(shares.keys() - {Cause.UNKNOWN}, key=shares.__getitem__)
    found = _in_words(Cause(cause), session, situation)
    return (
        found
        if shares[cause] > 0.7
        else found._replace(cause=f"{found.cause} That explains only part of it.")
    )


def _in_words(cause: Cause, session: Session, situation: Situation) -> Diagnosis:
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
            cause, name = "The autopilot followed another IMU for a while.", "and that IMU's name"
    else:
        name = stream_name(*suspect)
        cause = f"The accelerometers of {conditions.imu} and {name} differ by about that much."
    return Diagnosis("imu", cause, f"Run again with --imu {name}, and calibrate the accelerometers.")


def _offset(session: Session) -> Diagnosis:
    (size, time_s), conditions = session.engine.offset, session.conditions
    cure = "Check how the IMU is mounted, and calibrate its level."
    if trims := [e.time_s for e in session.events.all() if e.kind == "axes" and e.time_s >= time_s]:
        cure = f"The autopilot's trim was not known until {clock(trims[0])}: judge the flight from then on."
    elif conditions.is_telemetry and conditions.is_ardupilot and "AHRS_TRIM_Y" not in conditions.parameters:
        cure = "The autopilot's trim is not in this data: have the pilot's station read its parameters."
    cause = f"It is a constant offset of {math.degrees(size):.1f}°, as from a trim or a tilted mounting."
    return Diagnosis("offset", cause, cure)


# Causes that have a warning of their own, whose cure they share.
AS_IN_WARNING = {
    Cause.SATURATION: ("saturation", "The worst of it follows a turn beyond the gyro's range.", "saturation"),
    Cause.RATE: ("rate", "The IMU's rate was too low for the motion.", "low-rate"),
    Cause.GYRO: ("gyro", "The gyro kept contradicting the other sensors.", "poor-gyro"),
    Cause.SHAKING: ("vibration", "Vibration was too strong for the IMU's rate.", "vibration"),
    Cause.DROPOUT: ("gap", "The worst of it follows a gap in the IMU's data.", "stale"),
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
        "Trust neither, and look at the sensors' plots.",
    ),
    Cause.RESET: Diagnosis(
        "reset",
        "The autopilot's own estimate was reset, and jumped by that much.",
        "See its messages at the reset among the events.",
    ),
    Cause.REFERENCE: Diagnosis(
        "reference",
        "The aircraft stood still, and the accelerometer shows that the reference was wrong.",
        "An autopilot's estimate needs some seconds after a start. If it lasts, do not fly.",
    ),
    Cause.REFERENCE_HEADING: Diagnosis(
        "reference",
        "The compass and GPS agree with each other, so it is the reference's heading that is off.",
        "Judge the methods by tilt. Unless that heading comes from vision, look into it before flying again.",
    ),
    Cause.IMPACT: Diagnosis(
        "impact", "The worst of it follows an impact.", "Judge the methods by the flight before the impact."
    ),
    Cause.MAGNETIC_NORTH: Diagnosis(
        "declination",
        "That is the magnetic declination here, which the reference has not applied.",
        "Old firmware applies it on arming. To compare with magnetic north, give --declination 0.",
    ),
    Cause.UNCORRECTED: Diagnosis(
        "uncorrected",
        "Drift correction is off, so the gyro's errors add up.",
        "Set the correction to velocity.",
    ),
    Cause.VISION: Diagnosis(
        "vision",
        "The autopilot takes its heading from vision, whose zero need not be north.",
        "Judge the methods by tilt.",
    ),
    Cause.COMPASS: Diagnosis(
        "compass",
        "The compass differs from the reference by that much, and the estimate follows the compass.",
        "Unless the autopilot takes its heading from something else, check the compass's calibration, its "
        "orientation, and its distance from steel and power leads.",
    ),
    Cause.DECLINATION: Diagnosis(
        "declination",
        "The estimate follows the compass, and with no GPS position the magnetic declination is not known.",
        "Give it with --declination. If that is not enough, calibrate the compass.",
    ),
    Cause.TILT: Diagnosis(
        "tilt",
        "The tilt was wrong too, and a compass turns that into heading.",
        "Mend the tilt first.",
    ),
}
