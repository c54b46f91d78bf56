from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

MOST_COLUMNS: int
ROW_VALUES: int
EMPTY: float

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
        is_time_of_day: bool,
    ) -> None: ...
    @property
    def unreadable(self) -> int: ...
    @property
    def first_unreadable(self) -> bytes: ...
    def parse(
        self, block: bytes, at: int, rows: NDArray[np.float64], count: int
    ) -> tuple[int, int, bytes | None]: ...
