import numpy as np
from numpy.typing import NDArray

SECOND: np.dtype[np.void]

class Survey:
    def take(self, motions: NDArray[np.void]) -> NDArray[np.void]: ...
