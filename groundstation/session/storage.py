"""Where a history's arrays live: in memory, or in temporary files once a replay outgrows it."""

import math
import tempfile
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

MOST_IN_MEMORY = 1 << 20  # rows

Layout = dict[str, tuple[DTypeLike, tuple[int, ...], int]]


def allocate(layout: Layout, capacity: int) -> dict[str, NDArray[Any]]:
    """Arrays for `capacity` rows. Pages that are never written cost nothing."""
    return {
        name: _array(dtype, (capacity // rows, *shape), on_disk=capacity > MOST_IN_MEMORY)
        for name, (dtype, shape, rows) in layout.items()
    }


def _array(dtype: DTypeLike, shape: tuple[int, ...], on_disk: bool) -> NDArray[Any]:
    if not on_disk:
        return np.empty(shape, dtype)
    size = math.prod(shape) * np.dtype(dtype).itemsize
    with tempfile.TemporaryFile() as file:
        # Real zeros, not a hole: a full disk then raises here, and not a bus error later.
        for start in range(0, size, 1 << 22):
            file.write(bytes(min(1 << 22, size - start)))
        file.flush()
        return np.asarray(np.memmap(file, dtype, "r+", shape=shape))
