"""The warnings about sensors that have stopped changing. cy_core/engine/frozen.pyx finds them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from groundstation.notices import Extent, Notice

Span = tuple[float, float]  # its start and end, in seconds
Frozen = Mapping[str, Sequence[Span]]  # by sensor

NOTICED_WITHIN_S = 4.0  # what follows from a frozen sensor can begin this much earlier, and end later


class Sensor(NamedTuple):
    code: str
    cause: str | None  # None takes the catalogue's, and so for the cure
    cure: str | None
    consequences: tuple[str, ...]  # the codes of warnings that would only mislead beside this one


_NO_REFERENCE = ("partial-reference", "no-reference")
SENSORS = {
    "gyro": Sensor(
        "imu-frozen", "The gyro stopped changing, so it was left out.", None, ("bad-samples", "stale")
    ),
    "accelerometer": Sensor(
        "imu-frozen", "The accelerometer stopped changing, so it was left out.", None, ("bad-samples",)
    ),
    "compass": Sensor("compass-frozen", None, None, ("no-magnetometer", "magnetic-disturbance")),
    "gps": Sensor("aid-frozen", "The GPS stopped changing, so it was left out.", None, ("no-gps",)),
    "airspeed": Sensor("aid-frozen", "The airspeed stopped changing, so it was left out.", None, ()),
    "attitude": Sensor(
        "onboard-attitude-failed",
        "The autopilot's attitude stopped changing while the aircraft turned, so it was left out.",
        None,
        _NO_REFERENCE,
    ),
    "truth": Sensor(
        "partial-reference",
        "The true attitude stopped changing while the aircraft turned, so it was left out.",
        "Check that the tracker or the simulator still follows the aircraft.",
        _NO_REFERENCE,
    ),
}
CAUSES_FOR_TWO = {
    "imu-frozen": "The gyro and the accelerometer stopped changing, so they were left out.",
    "aid-frozen": "The GPS and the airspeed stopped changing, so they were left out.",
}


def frozen_within(frozen: Frozen, start_s: float, end_s: float) -> Frozen:
    """Each sensor's spans that reach into this time."""
    found = {
        name: [span for span in spans if span[0] <= end_s and span[1] >= start_s]
        for name, spans in frozen.items()
    }
    return {name: spans for name, spans in found.items() if spans}


def frozen_notices(frozen: Frozen, flight: Span) -> list[Notice]:
    """One for each code."""
    notices = []
    for code in dict.fromkeys(SENSORS[name].code for name in frozen):
        names = [name for name in frozen if SENSORS[name].code == code]
        sensor = SENSORS[names[0]]
        cause = CAUSES_FOR_TWO.get(code, sensor.cause) if len(names) > 1 else sensor.cause
        spans = _merged((max(start, flight[0]), end) for name in names for start, end in frozen[name])
        whole_s = max(flight[1], spans[-1][1]) - flight[0]
        share = sum(end - start for start, end in spans) / whole_s if whole_s else 1.0
        notices.append(Notice.of(code, cause, sensor.cure).during(Extent(spans, share)))
    return notices


def follows_from_frozen(notice: Notice, frozen: Frozen) -> bool:
    """Whether this warning held only while a sensor that would raise it was frozen."""
    causes = _merged(
        (start - NOTICED_WITHIN_S, end + NOTICED_WITHIN_S)
        for name, spans in frozen.items()
        if notice.code in SENSORS[name].consequences
        for start, end in spans
    )
    spans = notice.extent.spans if notice.extent else ()
    return bool(causes) and all(
        any(low <= start <= end <= high for low, high in causes) for start, end in spans
    )


def _merged(spans: Iterable[Span]) -> tuple[Span, ...]:
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            start, end = merged[-1][0], max(end, merged.pop()[1])
        merged.append((start, end))
    return tuple(merged)
