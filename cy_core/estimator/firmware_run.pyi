from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cy_core.estimator.settings import FilterSettings

REACH: int
SAMPLE: np.dtype[np.void]
TALLY: np.dtype[np.void]

def extended(
    samples: NDArray[np.void], time: ArrayLike, gyro: ArrayLike, accel: ArrayLike, flags: ArrayLike
) -> NDArray[np.void]: ...

class Run:
    def __init__(self, settings: FilterSettings, methods: tuple[str, ...]) -> None: ...
    @property
    def attitude(self) -> Any: ...
    def resume(self, attitude: Any, samples: NDArray[np.void]) -> None: ...
    def run(
        self, samples: NDArray[np.void], start: int, stop: int, rows: int
    ) -> tuple[NDArray[np.void], float]: ...
