from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

def join(
    read: NDArray[np.float32],
    flags: NDArray[np.uint32],
    wraps: NDArray[np.uint8],
    bin_s: float,
    reach: int,
    ends: NDArray[np.float32],
    marks: NDArray[np.uint8],
) -> None: ...
def extremes(ends: NDArray[np.float32]) -> list[tuple[float, float, float]]: ...
def bars(
    ends: NDArray[np.float32],
    marks: NDArray[np.uint8],
    curves: Sequence[tuple[int, int]],
    first: int,
    top: float,
    pixels_a_unit: float,
    out: NDArray[np.int32],
) -> list[int]: ...
