"""A History with chosen columns, for the code that only reads one."""

import numpy as np

from cy_core.engine import packing
from groundstation.session.history import History, pack
from tests.support.summaries import LANES, rows


def history_of(times, flags=0, diverged=0, **columns):
    """Columns that are not named are zero."""
    history, count = History(LANES, limit=len(times)), len(times)
    packed = {name: np.zeros((count, *array.shape[1:]), array.dtype) for name, array in pack(rows(1)).items()}
    packed["time"][:], packed["flags"][:], packed["diverged"][:] = times, flags, diverged
    for name, values in columns.items():
        array, column, meanings = history._places[name]
        if meanings is not None:
            rising = np.roll(meanings, len(packing.NUMBERS) // 2)[1:]
            values = np.where(np.isnan(values), -32768, np.searchsorted(rising[:-1], values) - 32767)
        packed[array][:, column] = values
    history.write(0, packed)
    return history
