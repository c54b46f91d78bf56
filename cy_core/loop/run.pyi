import numpy as np
from numpy.typing import NDArray

from cy_core.loop.tuning import LoopSettings

TALLY: np.dtype[np.void]

class Run:
    def __init__(
        self,
        settings: LoopSettings,
        methods: tuple[str, ...],
        own_tilt: tuple[float, float] = (0, 0),
        reading_period: float = 0,
    ) -> None: ...
    def run(self, motions: NDArray[np.void], seconds: int) -> NDArray[np.void]: ...
