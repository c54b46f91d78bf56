"""Adds rows to running totals one by one, so that the sums do not depend on where blocks were cut."""

from cy_core.buffers cimport readable, writable
from cy_core.rows cimport Errors, Row

import numpy as np

_FIELDS = (
    "samples", "orthogonality2", "orthogonality_max", "before_max", "compared", "tilt2", "heading2", "resets",
    "added_samples", "added2", "added_max",
)
TOTALS = np.dtype([(name, "f8") for name in _FIELDS])


def accumulate(totals, samples, errors):
    """Add (N,) ROWs and their (N, lanes) ERRORS to (lanes,) TOTALS."""
    cdef Py_ssize_t i, count = len(samples)
    cdef int lane, lanes = min(len(totals), 32)
    cdef Totals* sums = <Totals*>writable(totals, lanes * sizeof(Totals))
    cdef const Row* rows = <const Row*>readable(samples, count * sizeof(Row))
    cdef const Errors* error = <const Errors*>readable(errors, count * lanes * sizeof(Errors))
    with nogil:
        for i in range(count):
            for lane in range(lanes):
                add_errors(&sums[lane], error[0], rows[i].flags, rows[i].diverged >> lane & 1)
                error += 1
