import numpy as np
from numpy.typing import NDArray

def heard_once(records: NDArray[np.void]) -> NDArray[np.bool_]: ...
