from collections.abc import Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

ROW_VALUES: int

class CellKind(IntEnum):
    UNWANTED = 0
    NUMBER = 1
    WHOLE_NUMBER = 2
    TEXT = 3
    TEXT_TO_THE_END = 4

class LineParser:
    unreadable: list[int]
    split_at_decimal_commas: int
    undefined: int
    first_unreadable: int
    def __init__(self, names: Sequence[str]) -> None: ...
    def define(self, number: int, cells: Sequence[CellKind]) -> None: ...
    def parse(
        self, block: bytes, at: int, rows: NDArray[np.float64], count: int
    ) -> tuple[int, int, bytes | None]: ...
