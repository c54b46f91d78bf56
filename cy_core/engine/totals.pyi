import numpy as np
from numpy.typing import NDArray

TOTALS: np.dtype[np.void]

def accumulate(totals: NDArray[np.void], samples: NDArray[np.void], errors: NDArray[np.void]) -> None: ...
