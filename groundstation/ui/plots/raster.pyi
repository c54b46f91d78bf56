import numpy as np
from numpy.typing import NDArray

def paint_curve(
    pixels: NDArray[np.uint32],
    top: NDArray[np.float32],
    bottom: NDArray[np.float32],
    gap: NDArray[np.uint8],
    left: int,
    colour: int,
    width: float,
    longest_bridge: int,
    longest_jump: float = ...,
) -> None: ...
