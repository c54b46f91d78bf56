"""The reference flights, and the peers' view of them."""

import os
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tests.support.scoring import is_first_imu

FLIGHT_LOGS = Path(os.environ.get("FLIGHT_LOGS", Path(__file__).parents[2] / "shared" / "logs"))


def imu_samples(records: NDArray[np.void]) -> list[NDArray[np.float64]]:
    """Time, gyro, accelerometer and magnetometer of the first IMU."""
    imu = records[is_first_imu(records)]
    return [imu["time"].copy(), *(imu["values"][:, first : first + 3].copy() for first in (0, 3, 6))]
