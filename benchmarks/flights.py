"""The reference flights, and the peers' view of them. They are too large for the repository.

flown/    Real multirotors against motion capture, with no compass or GPS. MH03, V102, V103 and V202 of EuRoC
          (M. Burri and others, IJRR 35(10), 2016; for non-commercial use) have the gyro's mean at rest taken
          off, and the uncalibrated gyro is V102 with its 0.08 rad/s left in. The clover flight is Blackbird's
          (A. Antonini and others, 2018; MIT licence). The poor gyros are NanoBench's (Ullah and Baca;
          BSD-3-Clause). In V202, Blackbird and NanoBench the truth is turned by one constant rotation, fitted
          to the IMU.
truth/    An IMU moved by hand, against motion capture: trials 07, 16, 21 and 32 of BROAD (D. Laidig,
          M. Caruso, A. Cereatti and T. Seel, Data 6(7):72, 2021; CC BY 4.0), in aircraft axes, as HIGHRES_IMU
          and ATT_POS_MOCAP. The 48 Hz files keep every sixth sample.
sitl/     ArduPilot 4.6.3 on its simulator, with SIMSTATE as truth. The declination is 12.8°, which a run
          without GPS cannot know.
radio/    What slow radios carry, of real flights and of simulated ones.
real/, onboard/    Other people's logs, from the repositories of DroneKit, PX4, ArduPilot and others.
boards/, faults/   Tables, and small made-up logs that each have one fault.
"""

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
