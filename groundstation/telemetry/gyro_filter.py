"""How late ArduPilot's gyro samples are: they have been through a low-pass filter, unlike its attitude."""

import math

CUTOFF_PARAMETER = "INS_GYRO_FILTER"
DEFAULT_CUTOFF_HZ, ROVER_CUTOFF_HZ = 20.0, 4.0
LONGEST_DELAY_S = 0.1  # the most that the filters can make up for


def gyro_filter_delay(cutoff_hz: float | None, frame: str | None) -> float:
    """In seconds. Without a cutoff, that which this kind of vehicle leaves the factory with."""
    if cutoff_hz is None:
        cutoff_hz = ROVER_CUTOFF_HZ if frame == "rover" else DEFAULT_CUTOFF_HZ
    if cutoff_hz <= 0:  # the filter is turned off
        return 0.0
    # The group delay of a second-order Butterworth filter, well below its cutoff.
    return min(round(math.sqrt(2) / (2 * math.pi * cutoff_hz), 4), LONGEST_DELAY_S)
