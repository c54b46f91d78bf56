from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

def estimate(
    time: ArrayLike,
    gyro: ArrayLike,
    accel: ArrayLike,
    mag: ArrayLike | None = None,
    *,
    methods: str | Iterable[str] = ("exact",),
    airframe: str | None = None,
    **settings: Any,
) -> NDArray[np.floating[Any]]: ...
