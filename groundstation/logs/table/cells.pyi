from collections.abc import Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

MOST_COLUMNS: int
ROW_VALUES: int
EMPTY: float

class Stamps(IntEnum):
    ANY_NUMBER = 0
    SECONDS = 1
    TIME_OF_DAY = 2

class Splitter:
    def __init__(
        self, separators: bytes, merge: bool = False, spare_decimal_commas: bool = False
    ) -> None: ...
    @property
    def has_decimal_marks(self) -> bool: ...
    def split(self, text: bytes) -> list[tuple[bytes, bytes, float | None, bytes]]: ...

class RowParser:
    def __init__(
        self,
        splitter: Splitter,
        places: Sequence[int],
        labels: Sequence[bytes],
        units: Sequence[bytes],
        fewest_cells: int,
        stamps: Stamps,
    ) -> None: ...
    @property
    def unreadable(self) -> int: ...
    @property
    def first_unreadable(self) -> bytes: ...
    def parse(
        self, block: bytes, at: int, rows: NDArray[np.float64], count: int
    ) -> tuple[int, int, bytes | None]: ...
