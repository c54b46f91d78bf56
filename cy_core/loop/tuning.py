"""The settings that the loop has of its own."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LoopSettings:
    """Named as in the filter's settings. A firmware's loop runs in float32."""

    loop_rate_hz: float
    step: str = "first-order"
    precision: str = "float32"
    correction: str = "classic"  # the loop has one correction, and tells only "off" from the rest
    tilt_time: float = 3.0
    heading_time: float = 10.0
