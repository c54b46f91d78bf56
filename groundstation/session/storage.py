"""Where a history's arrays live: in memory, or in temporary files once a replay outgrows it."""

import math
import os
import tempfile
import weakref
from contextlib import ExitStack
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

MOST_IN_MEMORY = 5 << 17  # rows; a little more than a live history's
ZEROS_AT_ONCE = 1 << 22

# For each array: its dtype, the shape of one entry, and the rows that an entry stands for.
Layout = dict[str, tuple[DTypeLike, tuple[int, ...], int]]
Arrays = dict[str, NDArray[Any]]


class Storage:
    def __init__(self, layout: Layout, capacity: int) -> None:
        self._layout = layout
        self._files: dict[str, IO[bytes]] = {}
        self._open = ExitStack()
        weakref.finalize(self, self._open.close)
        # Pages that are never written cost nothing.
        self.arrays: Arrays = {
            name: np.empty((capacity // rows, *shape), dtype) for name, (dtype, shape, rows) in layout.items()
        }

    def grow(self, capacity: int) -> Arrays:
        """Longer arrays with the same content. The old ones stay readable. Raises OSError on a full disk.

        The files are only lengthened, so a long log takes no more disk than its rows, and each new mapping
        lets go of the memory that the old one held.
        """
        self.arrays = {name: self._mapped(name, capacity) for name in self._layout}
        return self.arrays

    def _mapped(self, name: str, capacity: int) -> NDArray[Any]:
        dtype, entry, rows = self._layout[name]
        shape = (capacity // rows, *entry)
        if name not in self._files:
            self._files[name] = self._open.enter_context(tempfile.TemporaryFile(buffering=0))  # noqa: SIM115
        file, size = self._files[name], math.prod(shape) * np.dtype(dtype).itemsize
        # Real zeros, not a hole: a full disk then raises here, and not a bus error later.
        while (missing := size - file.seek(0, os.SEEK_END)) > 0:
            file.write(bytes(min(ZEROS_AT_ONCE, missing)))
        array = np.asarray(np.memmap(file, dtype, "r+", shape=shape))
        if (old := self.arrays[name]).flags.owndata:  # it is still in memory
            array[: len(old)] = old
        return array
