"""Strict JSON, one object to a line."""

import json
import math
from typing import Any


def json_line(summary: dict[str, Any]) -> str:
    """ASCII only, so that it survives any terminal and any encoding. NaN and infinity become null."""
    return json.dumps(_finite(summary), allow_nan=False)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
