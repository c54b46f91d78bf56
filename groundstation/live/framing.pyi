import numpy as np
from numpy.typing import NDArray

MESSAGE: np.dtype[np.void]

def frames_of(messages: NDArray[np.void], source: int, sequence: int) -> bytes: ...
