"""NumPy's own median imports numpy.ma, which takes longer than the whole check."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def median(values: NDArray[Any]) -> Any:
    """Along the first axis. Of an even count, the upper one."""
    return np.sort(values, axis=0)[len(values) // 2]
