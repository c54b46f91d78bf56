"""Puts into words why the estimate and the reference disagree. The engine has tested each cause."""

import math
from typing import NamedTuple

from cy_core.rows import Cause
from groundstation.formatting import clock, degrees
from groundstation.notices import CATALOGUE, Situation
from groundstation.sentences import CliOption, Sentence
from groundstation.session.session import Session
from groundstation.telemetry.streams import stream_name

MOST_OF_IT = 0.7  # a cause that fits a smaller share of a disagreement explains only part of it
MOST_UNEXPLAINED = 0.4  # the share of a disagreement in which no cause may have passed its test


class Diagnosis(NamedTuple):
    name: str  # for programs
    cause: str  # a clause, which follows the size of the disagreement
    cure: str


def diagnose(shares: dict[int, float], session: Session, situation: Situation) -> Diagnosis:
    """`shares` divides the disagreement by the Cause that fitted."""
    if not shares or shares.get(Cause.UNKNOWN, 0) > MOST_UNEXPLAINED:
        return DIAGNOSES[Cause.UNKNOWN]
    cause = max(shares.keys() - {Cause.UNKNOWN}, key=shares.__getitem__)
    found = _in_words(Cause(cause), session, situation)
    return found if shares[cause] > MOST_OF_IT else found._replace(cause=f"in part, {found.cause}")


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
    if conditions.follows_other_imu:
        name = conditions.autopilot_imu or ""
        cause = f"the autopilot follows another IMU, {name}, and this is {conditions.imu}"
    elif suspect is None:
        name, cause = "", "the autopilot followed another IMU for a while"
    else:
        name = stream_name(*suspect)
        cause = f"the accelerometers of {conditions.imu} and {name} differ by about that much"
    choice = Sentence("Run again with " if name else "Choose that one with ", CliOption("--imu", name))
    return Diagnosis("imu", cause, Sentence(choice, ", and calibrate the accelerometers."))


def _offset(session: Session) -> Diagnosis:
    (size, time_s), conditions = session.engine.offset, session.conditions
    cure = "Check how the IMU is mounted, and calibrate its level."
    if trims := [e.time_s for e in session.events.all() if e.kind == "axes" and e.time_s >= time_s]:
        cure = f"The autopilot's trim was not known until {clock(trims[0])}: judge the flight from then on."
    elif conditions.is_telemetry and conditions.is_ardupilot and "AHRS_TRIM_Y" not in conditions.parameters:
        cure = "The autopilot's trim is not in this data: have the pilot's station read its parameters."
    cause = (
        f"it is a constant offset of {degrees(math.degrees(size), 1)}, as from a trim or a tilted mounting"
    )
    return Diagnosis("offset", cause, cure)


# Causes that have a warning of their own, whose cure they share.
AS_IN_WARNING = {
    Cause.SATURATION: ("saturation", "the worst of it follows a turn beyond the gyro's range", "saturation"),
    Cause.RATE: ("rate", "the IMU's rate was too low for the motion", "low-rate"),
    Cause.GYRO: ("gyro", "the gyro kept contradicting the other sensors", "poor-gyro"),
    Cause.SHAKING: ("vibration", "vibration was too strong for the IMU's rate", "vibration"),
    Cause.DROPOUT: ("gap", "the worst of it follows a gap in the IMU's data", "stale"),
    Cause.ACCELERATION: (
        "acceleration",
        "the aircraft was turning or speeding up, which passes for a tilt unless GPS corrects it",
        "no-gps",
    ),
    Cause.NO_COMPASS: ("no-north", "there is no compass to hold the heading", "no-magnetometer"),
}
DIAGNOSES = {
    Cause.UNKNOWN: Diagnosis(
        "unknown",
        "no usual cause fits the data",
        "Trust neither, and look at the sensors' plots.",
    ),
    Cause.RESET: Diagnosis(
        "reset",
        "the autopilot's own estimate was reset, and jumped by that much",
        "See its messages at the reset among the events.",
    ),
    Cause.REFERENCE: Diagnosis(
        "reference",
        "the aircraft stood still, and the accelerometer shows that the reference was wrong",
        "An autopilot's estimate needs some seconds after a start. If it lasts, do not fly.",
    ),
    Cause.REFERENCE_HEADING: Diagnosis(
        "reference",
        "the compass and GPS agree with each other, so it is the reference's heading that is off",
        "Judge the methods by tilt. Unless that heading comes from vision, look into it before flying again.",
    ),
    Cause.IMPACT: Diagnosis(
        "impact", "the worst of it follows an impact", "Judge the methods by the flight before the impact."
    ),
    Cause.MAGNETIC_NORTH: Diagnosis(
        "declination",
        "that is the magnetic declination here, which the reference has not applied",
        Sentence(
            "Old firmware applies it on arming. To compare with magnetic north, give ",
            CliOption("--declination", "0"),
            ".",
        ),
    ),
    Cause.UNCORRECTED: Diagnosis(
        "uncorrected",
        "drift correction is off, so the gyro's errors add up",
        "Set the correction to velocity.",
    ),
    Cause.VISION: Diagnosis(
        "vision",
        "the autopilot takes its heading from vision, whose zero need not be north",
        "Judge the methods by tilt.",
    ),
    Cause.COMPASS: Diagnosis(
        "compass",
        "the compass differs from the reference by that much, and the estimate follows the compass",
        "Unless the autopilot takes its heading from something else, check the compass's calibration, its "
        "orientation, and its distance from steel and power leads.",
    ),
    Cause.DECLINATION: Diagnosis(
        "declination",
        "the estimate follows the compass, and with no GPS position the magnetic declination is not known",
        Sentence(
            "Give it with ", CliOption("--declination"), ". If that is not enough, calibrate the compass."
        ),
    ),
    Cause.TILT: Diagnosis(
        "tilt",
        "the tilt was wrong too, and a compass turns that into heading",
        "Mend the tilt first.",
    ),
}
