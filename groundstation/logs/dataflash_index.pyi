import numpy as np
from numpy.typing import NDArray

def find_messages(
    data: NDArray[np.uint8],
    at: int,
    lengths: NDArray[np.uint8],
    wanted: NDArray[np.uint8],
    definition: int,
    found: NDArray[np.int64],
) -> tuple[int, int, int]: ...
