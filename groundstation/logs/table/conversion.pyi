from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

def records_of(
    rows: NDArray[np.float64],
    source: int,
    imu_stream: int,
    places: Sequence[int],
    scales: Sequence[float],
    attitude_stream: int,
    angle_scales: Sequence[float] | None,
) -> NDArray[np.void]: ...
