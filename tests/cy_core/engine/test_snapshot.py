import math

import pytest

from cy_core import METHODS
from cy_core.engine.engine import Engine

LEVEL = [1, 0, 0, 0, 1, 0, 0, 0, 1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("wild", [[math.nan, 10**30, 0], [10**400, math.nan, 0], [0, 0, math.inf]])
@pytest.mark.parametrize("place", ["attitude", "bias", "gyro"])
def test_a_damaged_snapshot_is_refused_without_a_python_warning(place, wild):
    parts = {"attitude": LEVEL[:3], "bias": [0, 0, 0], "gyro": [0, 0, 0], place: wild}
    with pytest.raises(ValueError, match="this is not a"):
        Engine(METHODS, 0).resume(parts["attitude"] + LEVEL[3:], parts["bias"], 0.0, [1.0, *parts["gyro"]])
