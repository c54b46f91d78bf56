"""The rate of the firmware's loop: as it was set, as the log gives it, or as is usual for the vehicle."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from cy_core.estimator.settings import LIMITS
from cy_core.loop.parameters import USUAL_LOOP_RATES_HZ
from groundstation.telemetry.vehicle import Heartbeat

PARAMETER = "SCHED_LOOP_RATE"
ASSUMED, SET = "assumed", "recording"


class LoopRate(NamedTuple):
    hz: float
    origin: str  # PARAMETER, ASSUMED or SET


def firmware_loop_rate(
    chosen_hz: float | None, parameters: Mapping[str, float], heartbeat: Heartbeat | None, is_vtol: bool
) -> LoopRate:
    lowest, highest, _ = LIMITS["loop_rate"]
    if chosen_hz is not None:
        return LoopRate(chosen_hz, SET)
    if lowest <= (logged := parameters.get(PARAMETER, math.nan)) <= highest:
        return LoopRate(float(logged), PARAMETER)
    kind = heartbeat.frame if heartbeat else "other"
    if heartbeat and heartbeat.autopilot == "px4":
        kind = "px4"
    elif kind == "plane" and is_vtol:
        kind = "quadplane"
    return LoopRate(USUAL_LOOP_RATES_HZ.get(kind, USUAL_LOOP_RATES_HZ["copter"]), ASSUMED)
