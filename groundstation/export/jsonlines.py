"""Results as strict JSON, one object to a line. Only here do they become dictionaries."""

import json
import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from groundstation.analysis.results import FlightResult
from groundstation.notices import Notice
from groundstation.session.answer import FirmwareResult
from groundstation.session.events import Event
from groundstation.telemetry.quality import LinkQuality

# The properties that are keys too. They follow the fields.
PROPERTIES: dict[type, tuple[str, ...]] = {FirmwareResult: ("text",), LinkQuality: ("loss",)}


def json_line(result: Any) -> str:
    """ASCII only, so that it survives any terminal and any encoding. NaN and infinity become null."""
    return json.dumps(_finite(as_json(result)), allow_nan=False)


def as_json(value: Any) -> Any:
    """A result, or any part of one, as dictionaries, lists and plain values."""
    if isinstance(value, FlightResult):
        sweep = {} if value.sweep is None else {"sweep": as_json(value.sweep)}
        return {
            "log": value.log,
            **as_json(value.summary),
            "firmware": as_json(value.firmware),
            **sweep,
            "verdict": as_json(value.verdict),
        }
    if isinstance(value, Notice):
        return value.as_json()
    if isinstance(value, Event):
        return {"time_s": value.time_s, "kind": value.kind, "text": value.text}
    if is_dataclass(value):
        names = [*(field.name for field in fields(value)), *PROPERTIES.get(type(value), ())]
        return {name: as_json(getattr(value, name)) for name in names}
    if isinstance(value, Mapping):
        return {key: as_json(item) for key, item in value.items()}
    return [as_json(item) for item in value] if isinstance(value, list | tuple) else value


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
