"""Numbers as the window spells them."""

import numpy as np

from groundstation.ui import wording


def test_wording():
    assert [wording.clock(t) for t in (0, 59.96, 3725.5)] == ["0:00.0", "1:00.0", "1:02:05.5"]
    values = (0, 2.5e-16, 0.0123, 53.2, np.nan, np.inf)
    assert [wording.scientific(value) for value in values] == ["0", "2.5e-16", "0.012", "53", "–", "inf"]
