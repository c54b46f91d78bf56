from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

class Totals:
    sums: NDArray[np.float64]
    burst_pairs: float
    burst_waits: float
    burst_size: float
    burst_s: float
    uptime_s: float
    restarts: int
    def __init__(self, source: int, stamps: Mapping[int, tuple[int, int]]) -> None: ...
    @property
    def messages(self) -> list[int]: ...
    def take_least_delay(self) -> float: ...
    def skip_interval(self, message: int) -> None: ...
    def add(self, data: bytes, frames: NDArray[np.void], now: float) -> None: ...
