"""Reads what the vehicle says of itself: heartbeats, parameters, texts, and the sensors that it uses."""

import math
import re
import struct
from dataclasses import replace
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from cy_core.mavlink.records import HeadingSource, Kind
from groundstation.session.conditions import Conditions
from groundstation.telemetry.messages import PARAMETERS
from groundstation.telemetry.streams import stream_name
from groundstation.telemetry.vehicle import Heartbeat

CHUNK = 50
LONGEST_TEXT = 1000  # bytes
MOST_TEXTS = 2000  # of each kind, in one session
REPEAT_S = 10.0  # the same text again within this time is not a new event
LANE_SWITCH = re.compile(r"(?:EKF[23]:? lane switch |EKF primary changed: ?)([0-2])$")
IMU_MESSAGES = ("SCALED_IMU", "SCALED_IMU2", "SCALED_IMU3")
SENSOR_NAMES: dict[int, str] = {
    Kind.IMU: "IMU",
    Kind.MAGNETOMETER: "compass",
    Kind.GPS: "GPS",
    Kind.AIRSPEED: "airspeed sensor",
}
HEADING_SOURCES: dict[int, str] = {
    HeadingSource.COMPASS: "its compass",
    HeadingSource.SATELLITES: "GPS",
    HeadingSource.VISION: "vision",
}

News = list[tuple[str, str]]  # the kind and the text of each event


def heartbeat_in(record: Any) -> Heartbeat:
    return Heartbeat(*(int(value) for value in record["values"][:4]))


def parameter_name(record: Any) -> str | None:
    """None if it is not one that a session keeps."""
    name = record["values"][1:3].tobytes().partition(b"\0")[0].decode("latin-1")
    return name if name in PARAMETERS else None


class Reports:
    def __init__(self) -> None:
        self._chunks = b""
        self._severity = 0
        self._expected: tuple[int, int] | None = None  # the id and the number of the next chunk
        self._told: dict[str, float] = {}  # when each text last came
        self._counts = {"vehicle": 0, "vehicle-warning": 0}

    def take(self, record: Any, old: Conditions, time_s: float) -> tuple[Conditions, News]:
        """The conditions after this record, and the events that it makes."""
        kind, values = record["kind"], record["values"]
        if kind == Kind.HEARTBEAT:
            return _with_heartbeat(old, heartbeat_in(record))
        if kind == Kind.PARAMETER:
            return _with_parameter(old, record)
        if kind == Kind.TEXT:
            news = self._take_chunk(values.tobytes(), time_s)
            switch = LANE_SWITCH.search(news[-1][1]) if news else None
            return _on_lane(old, int(switch[1])) if switch else old, news
        if not math.isfinite(values[0] + values[1]):
            return old, []
        if kind == Kind.SENSOR:
            return _with_sensor(old, record)
        if kind == Kind.HEADING_SOURCE and (source := int(values[0])) != old.heading_source:
            name = HEADING_SOURCES.get(source)
            is_news = name and (old.heading_source or source == HeadingSource.VISION)
            news = [("sensor", f"the autopilot takes its heading from {name}")] if is_news else []
            return replace(old, heading_source=source), news
        return (replace(old, vtol_state=int(values[0])) if kind == Kind.VTOL_STATE else old), []

    def finish(self, time_s: float) -> News:
        """A text whose end never came."""
        return self._tell(time_s, "…")

    def _take_chunk(self, payload: bytes, time_s: float) -> News:
        severity, padded, number, index = mavlink.MAVLink_statustext_message.unpacker.unpack_from(payload)
        chunk, news = padded.partition(b"\0")[0], []
        is_same_text = self._expected is not None and number == self._expected[0] and index > 0
        if not is_same_text:
            news = self.finish(time_s)
        if number and index and (number, index) != self._expected:
            self._chunks += "…".encode()
        self._chunks, self._severity = (self._chunks + chunk)[:LONGEST_TEXT], severity
        self._expected = (number, index + 1) if number and len(chunk) == CHUNK else None
        return news if self._expected else [*news, *self._tell(time_s)]

    def _tell(self, time_s: float, ending: str = "") -> News:
        raw, self._chunks, self._expected = self._chunks.decode(errors="replace"), b"", None
        text = " ".join("".join(c if c.isprintable() else " " for c in raw).split())
        kind = "vehicle-warning" if self._severity <= mavlink.MAV_SEVERITY_WARNING else "vehicle"
        if not text.strip("…") or self._counts[kind] > MOST_TEXTS:
            return []
        if time_s - self._told.get(text, -math.inf) < REPEAT_S and not LANE_SWITCH.search(text):
            return []
        self._told[text] = time_s
        self._counts[kind] += 1
        if self._counts[kind] > MOST_TEXTS:
            return [(kind, f"(more than {MOST_TEXTS:,} texts: the rest are only in the log)")]
        return [(kind, text + ending)]


def _with_heartbeat(old: Conditions, heartbeat: Heartbeat) -> tuple[Conditions, News]:
    before, news = old.heartbeat or heartbeat, []
    if heartbeat.armed != before.armed:
        news.append(("arm", "armed") if heartbeat.armed else ("disarm", "disarmed"))
    if heartbeat.mode != before.mode:
        news.append(("mode", heartbeat.mode))
    return old.with_heartbeat(heartbeat), news


def _with_parameter(old: Conditions, record: Any) -> tuple[Conditions, News]:
    if (name := parameter_name(record)) is None:
        return old, []
    value, kind = float(record["values"][0]), record["values"][3]
    if kind == mavlink.MAV_PARAM_TYPE_INT32 and name.startswith(("EKF2_", "IMU_")):
        value = float(struct.unpack("<i", struct.pack("<f", value))[0])  # PX4 sends an integer's own bytes
    return with_parameters(old, {name: value})


def with_parameters(old: Conditions, values: dict[str, Any]) -> tuple[Conditions, News]:
    usable = {n: v for n, v in values.items() if n in PARAMETERS and isinstance(v, float) and abs(v) < 1e10}
    if usable.items() <= old.parameters.items():
        return old, []
    trims = [
        name for name, value in usable.items() if "TRIM" in name and value != old.parameters.get(name, 0)
    ]
    news = [("axes", f"{name} is {_degrees(name, usable[name]):.1f}°, and is allowed for") for name in trims]
    new = replace(old, parameters={**old.parameters, **usable})
    return _on_lane(new, 0) if "EK3_IMU_MASK" in usable and old.autopilot_imu is None else new, news


def _degrees(name: str, value: float) -> float:
    return math.degrees(value) if name.startswith("AHRS") else value / 100 if name.endswith("_CD") else value


def _with_sensor(old: Conditions, record: Any) -> tuple[Conditions, News]:
    kind, number = int(record["values"][0]), int(record["values"][1])
    name = SENSOR_NAMES.get(kind, "sensor")
    news = [("sensor", f"the autopilot uses {name} {number + 1}")]
    if kind != Kind.IMU:
        return old, news
    imu = stream_name(int(record["stream"]), int(record["instance"]))
    is_news = imu != old.autopilot_imu and (old.autopilot_imu is not None or number > 0)
    return replace(old, autopilot_imu=imu), news if is_news else []


def _on_lane(old: Conditions, lane: int) -> Conditions:
    """Telemetry does not name the IMU that is followed, but the EKF has a lane for each that it may use."""
    mask = int(old.parameters.get("EK3_IMU_MASK", 0)) or 0b111
    imus = [name for bit, name in enumerate(IMU_MESSAGES) if mask >> bit & 1]
    return replace(old, autopilot_imu=imus[lane]) if old.is_telemetry and lane < len(imus) else old
