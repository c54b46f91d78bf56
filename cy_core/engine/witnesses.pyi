from enum import IntEnum

import numpy as np

SPAN: np.dtype[np.void]
POSE: np.dtype[np.void]
OPENING_SPANS: int
LATEST_SPANS: int

class WitnessKind(IntEnum):
    GRAVITY = ...
    FIELD = ...
    DOWN = ...
    NORTH = ...
