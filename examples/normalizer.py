"""A normalizer in Python: groundstation demo --normalizer newton=examples/normalizer.py:newton"""

import numpy as np
from numpy.typing import NDArray


def newton(m: NDArray[np.float64]) -> NDArray[np.float64]:
    """One Newton-Schulz step towards the nearest rotation"""
    return 1.5 * m - 0.5 * m @ m.T @ m
