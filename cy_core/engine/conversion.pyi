from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

def converted(
    records: NDArray[np.void],
    axes: Sequence[Sequence[int]],
    gyro_factor: float,
    accel_factor: float,
    unitless: bool,
    gives_units: bool,
) -> NDArray[np.void]: ...
