from collections.abc import Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

class Style(IntEnum):
    FIXED = 0
    SCIENTIFIC = 1
    TEXT = 2

def format_lines(table: NDArray[np.float64], styles: bytes, texts: Sequence[bytes]) -> bytes: ...
