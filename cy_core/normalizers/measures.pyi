from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

def normalize(
    matrices: ArrayLike, method: str, out: NDArray[np.floating[Any]] | None = None
) -> NDArray[np.floating[Any]]: ...
def orthogonality_error(matrices: ArrayLike) -> NDArray[np.float64] | np.float64: ...
def euler_angles(matrices: ArrayLike) -> NDArray[np.float64]: ...
