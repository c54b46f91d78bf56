import numpy as np
from numpy.typing import NDArray

SHARED_VALUES: tuple[str, ...]
LANE_VALUES: tuple[str, ...]
SHARED_CODES: tuple[str, ...]
LANE_ANGLES: tuple[str, ...]
LANE_CODES: tuple[str, ...]
NUMBERS: NDArray[np.float32]
ANGLES: NDArray[np.float32]

def pack_matrices(matrices: NDArray[np.float64]) -> NDArray[np.int16]: ...
def unpack_matrix(codes: NDArray[np.int16]) -> NDArray[np.float64]: ...
def pack_columns(
    samples: NDArray[np.void], errors: NDArray[np.void], matrices: NDArray[np.float64]
) -> tuple[NDArray[np.float32], NDArray[np.int16]]: ...
