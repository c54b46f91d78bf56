from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Field: TypeAlias = tuple[int, str, float]

class Decoder:
    def add(
        self,
        message: int,
        *,
        size: int,
        kind: int,
        stream: int,
        options: int = 0,
        time: _Field | None = None,
        values: Sequence[_Field] = (),
        instance: _Field | None = None,
        updated: _Field | None = None,
        command_component: int = 0,
    ) -> None: ...
    def decode(self, data: bytes, frames: NDArray[np.void]) -> NDArray[np.void]: ...
