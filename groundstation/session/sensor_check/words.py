"""Puts the findings into words: the warnings, and the progress of the check by hand."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from groundstation.formatting import clock, listed
from groundstation.notices import Notice
from groundstation.sensor_units import Unit, unit_text
from groundstation.sentences import CliOption, Sentence, joined
from groundstation.session.sensor_check.axes import Explanation
from groundstation.session.sensor_check.findings import FilterFailure, Findings
from groundstation.session.sensor_check.relations import Axis

MISTAKES = WRONG_UNITS, WRONG_AXES, ATTITUDE_FAILED = "wrong-units", "wrong-axes", "onboard-attitude-failed"
POOR_GYRO = "poor-gyro"
ONLY_THE_COMPASS = "compass"  # the diagnosis of wrong axes that leave the tilt and the advice sound
# Warnings that a mistake brings with it, and whose own cures would mislead.
DISAGREEMENTS = {"tilt-disagrees", "heading-disagrees"}
OF_ANY_SENSOR = {*DISAGREEMENTS, POOR_GYRO, "vibration", "magnetic-disturbance"}
OF_THE_GYROS_SCALE = {
    *OF_ANY_SENSOR,
    "saturation",
    "low-rate",
    "diverged",
    "bad-samples",
    ATTITUDE_FAILED,
    "compass-frozen",
}
STILL_DEG_S = 5
BY_HAND = "turn the board slowly by hand, to and fro about each axis, with that axis held level"


class Mistake(NamedTuple):
    code: str
    cause: str
    cure: str
    diagnosis: str  # for programs


def mistakes(findings: Findings) -> Iterator[Mistake]:
    if not findings.setup.has_units:
        return
    if findings.has_wrong_units:
        yield _wrong_units(findings)
    if findings.axes and findings.has_wrong_axes:
        yield _wrong_axes(findings, findings.axes)
    if findings.rate_at_rest:
        cause = f"The gyro reads {math.degrees(findings.rate_at_rest):,.0f}°/s while the board lies still."
        cure = f"Subtract its reading at rest in the firmware. If it may be the unit, {BY_HAND}."
        yield Mistake(POOR_GYRO, cause, cure, "gyro")
    if findings.has_wrong_attitude:
        yield _failed_attitude(findings)


def consequences(notices: Iterable[Notice]) -> set[str]:
    """The codes of the warnings that these mistakes explain."""
    codes: set[str] = set()
    for notice in notices:
        if notice.code == WRONG_UNITS:
            codes |= OF_THE_GYROS_SCALE if notice.diagnosis == "gyro" else {*OF_ANY_SENSOR, "bad-samples"}
        elif notice.code == POOR_GYRO:
            codes |= {*OF_ANY_SENSOR, ATTITUDE_FAILED, "compass-frozen"}
        elif notice.diagnosis == ONLY_THE_COMPASS:
            codes |= {"heading-disagrees", "magnetic-disturbance"}
        else:
            codes |= OF_ANY_SENSOR if notice.code == WRONG_AXES else {*DISAGREEMENTS, ATTITUDE_FAILED}
    return codes


def with_doubt(notices: list[Notice], findings: Findings) -> list[Notice]:
    """Where the motion cannot tell, the first sign of a wrong gyro asks for a check by hand."""
    symptom = next((notice for notice in notices if notice.code in ("saturation", POOR_GYRO)), None)
    if symptom is None or not findings.setup.is_home_made or any(findings.gyro_axes):
        return notices
    request = f"This motion cannot confirm the gyro's unit and axes: to test them, {BY_HAND}."
    return [replace(each, cure=joined(each.cure, request)) if each is symptom else each for each in notices]


def as_flags(settings: Mapping[str, Unit]) -> Sentence:
    flags = [CliOption(f"--{name.replace('_', '-')}", unit_text(value)) for name, value in settings.items()]
    return Sentence(*[part for flag in flags for part in (" and ", flag)][1:])


def check_by_hand(findings: Findings | None, is_armed: bool | None) -> list[str]:
    """What a live view shows: nothing for an autopilot, or for an aircraft that nobody should pick up."""
    return progress(findings, True) if findings and findings.setup.is_home_made and not is_armed else []


def progress(findings: Findings, can_be_turned: bool) -> list[str]:
    """What the check has found so far, and what is left to do."""
    if not findings.setup.has_units:
        if len(flags := findings.measured_flags) < 2 or "gyro_unit" not in flags:
            return [f"Sensor check: to measure the units, {BY_HAND}."] * can_be_turned
        return [Sentence("Sensor check: the motion fits ", as_flags(flags), ". Compare with the data sheet.")]
    if findings.is_complete and not (findings.has_wrong_units or findings.has_wrong_axes):
        return ["Sensor check: the units and axes are right."]
    states = [_axis_state(own, axis) for own, axis in enumerate(findings.gyro_axes)]
    by_axis = ", ".join(f"{name} {state}" for name, state in zip("xyz", states, strict=True))
    gyro = by_axis if len(set(states)) > 1 else f"every axis {states[0]}"
    gravity = "not measured yet" if findings.gravity_g is None else f"{findings.gravity_g:,.2f} g"
    found = f"Gyro: {gyro}. Accelerometer: {gravity}."
    if findings.is_complete or not can_be_turned:
        return [f"Sensor check. {found}"]
    return [f"Sensor check: {BY_HAND}.", found]


def _axis_state(own: int, axis: Axis | None) -> str:
    if axis is None:
        return "is untested"
    faults = [
        *([f"turns about {'xyz'[axis.about]}"] if axis.about != own else []),
        *(["is reversed"] if axis.scale < 0 else []),
        *([f"reads {_times(1 / abs(axis.scale))} the rate"] if abs(axis.scale) != 1 else []),
    ]
    return " and ".join(faults) or "is good"


def _wrong_units(findings: Findings) -> Mistake:
    causes: list[str] = []
    cures: list[str] = []
    if flags := {name: value for name, value in findings.flags.items() if name != "axes"}:
        cures.append(Sentence("Use ", as_flags(flags), "."))
    if findings.gyro_factor:
        causes.append(f"the gyro reads {_times(findings.gyro_factor)} the true rate of turn")
        if findings.setup.is_table and not isinstance(findings.gyro_unit, str):
            clock_flags = CliOption("--time-unit"), " or ", CliOption("--sample-rate")
            cures.append(Sentence("If its unit was right, the clock is wrong: check ", *clock_flags, "."))
    if findings.uneven_gyro:
        wrong = {
            name: factor for name, factor in zip("xyz", findings.uneven_gyro, strict=True) if factor != 1
        }
        readings = listed([f"{name} axis reads {_times(factor)}" for name, factor in wrong.items()])
        changes = listed([f"{name} by {factor:.3g}" for name, factor in wrong.items()])
        causes.append(f"the gyro's {readings} the true rate of turn")
        cures.append(f"No flag scales one axis alone: in the firmware, divide the gyro's {changes}.")
    if findings.accel_unit:
        gravity_g = float(f"{findings.gravity_g:.3g}")  # so that raw counts get no exponent
        causes.append(f"the accelerometer reads gravity as {gravity_g:,g} g")
    is_gyro = findings.gyro_factor or findings.uneven_gyro
    return Mistake(WRONG_UNITS, _sentence(causes), joined(*cures), "gyro" if is_gyro else "accelerometer")


def _wrong_axes(findings: Findings, axes: Explanation) -> Mistake:
    causes: list[str] = []
    cures: list[str] = []
    if axes.flag:
        wrong = (
            "with z pointing up, not down" if axes.is_z_up else "in other axes than forward, right and down"
        )
        causes.append(f"the sensors are read {wrong}")
        cures.append(Sentence("Use ", as_flags({"axes": axes.flag}), "."))
    if axes.rival:
        causes.append(f"the {listed([*{**axes.firmware, **axes.rival}])} have different axes")
    else:
        causes += [f"the {sensor}'s {_what_is_wrong(turn)}" for sensor, turn in axes.firmware.items()]
    if findings.setup.is_table and axes.firmware and "-" not in "".join(axes.firmware.values()):
        cures.append(f"In the firmware, replace {_changes(axes.firmware)}.")
        cures.append(
            Sentence("In a table, ", CliOption("--columns"), " can name them in that order instead.")
        )
    elif axes.firmware:
        cures.append(f"No flag turns one sensor alone: in the firmware, replace {_changes(axes.firmware)}.")
    if axes.rival:
        cures.append(f"If that one was right, replace {_changes(axes.rival)}.")
    if findings.setup.is_home_made and axes.firmware and not findings.is_by_hand:
        cures.append(f"To be sure, {BY_HAND}.")
    diagnosis = "mounting" if axes.flag else next(iter(axes.firmware))
    if diagnosis == ONLY_THE_COMPASS and axes.rival:
        diagnosis = next(iter(axes.rival))
    return Mistake(WRONG_AXES, _sentence(causes), joined(*cures), diagnosis)


def _what_is_wrong(turn: str) -> str:
    sent = turn.split(",")
    moved = [own for own, axis in zip("xyz", sent, strict=True) if axis[-1] != own]
    backwards = sorted(axis[-1] for axis in sent if axis[0] == "-")
    faults = [f"{_axes_are(moved)} {'swapped' if len(moved) == 2 else 'in the wrong order'}"] if moved else []
    return ", and its ".join(faults + ([f"{_axes_are(backwards)} reversed"] if backwards else []))


def _axes_are(names: Sequence[str]) -> str:
    return f"{listed(names)} {'axis is' if len(names) == 1 else 'axes are'}"


def _changes(firmware: Mapping[str, str]) -> str:
    return listed(
        [f"the {name}'s (x, y, z) by ({turn.replace(',', ', ')})" for name, turn in firmware.items()]
    )


def _failed_attitude(findings: Findings) -> Mistake:
    failure, unscored = findings.failure, "Nothing is scored against it."
    whose = "board's own" if findings.setup.is_home_made else "autopilot's"
    if failure and failure.is_not_a_number:
        cause, diagnosis = f"The {whose} attitude turned to NaN {_when(failure)}.", "nan"
    elif failure and failure.has_agreed and not (findings.axes and findings.axes.blames_reference):
        size = f"by up to {failure.worst_deg:.0f}° from what its sensors agree on"
        cause, diagnosis = f"The {whose} attitude went astray {_when(failure)}, {size}.", "astray"
    else:
        cause = f"The sensors agree with each other, but the {whose} attitude does not follow them."
        cure = "Check its signs, axes and units: roll, pitch and yaw are about forward, right and down."
        return Mistake(ATTITUDE_FAILED, cause, f"{unscored} {cure}", "convention")
    cure = (
        "Check the board's filter, starting with its normalizer: groundstation export-c writes a tested one."
        if findings.setup.is_home_made
        else "Find the cause in the autopilot's log before flying again."
    )
    return Mistake(ATTITUDE_FAILED, cause, f"{unscored} {cure}", diagnosis)


def _when(failure: FilterFailure) -> str:
    rates = dict(zip(("roll", "pitch", "yaw"), map(abs, failure.rate_deg_s), strict=True))
    rate = sum(each**2 for each in rates.values()) ** 0.5
    turn = f"in a turn of {rate:.0f}°/s, mostly in {max(rates, key=rates.__getitem__)},"
    motion = turn if rate > STILL_DEG_S else "while hardly turning,"
    return f"at {clock(failure.time_s)}, {motion} at {failure.tilt_deg:.0f}° of tilt"


def _times(factor: float) -> str:
    if factor < 0.1:
        return f"1/{1 / factor:.0f} of"
    return f"{factor:,.0f} times" if factor >= 10 else f"{factor:.2g} times"


def _sentence(clauses: Sequence[str]) -> str:
    text = ", and ".join(clauses)
    return f"{text[0].upper()}{text[1:]}."
