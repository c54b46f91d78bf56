import numpy as np
from numpy.typing import NDArray

class MessageScanner:
    undefined: int
    @property
    def skipped(self) -> int: ...
    def define(self, number: int, length: int, needed: int) -> None: ...
    def scan(
        self, block: bytes, at: int, is_last: bool, starts: NDArray[np.int64], count: int
    ) -> tuple[int, int, bool]: ...
