"""Makes records of a table's rows."""

from libc.float cimport DBL_MAX
from libc.string cimport memset

from cy_core.buffers cimport readable, writable
from cy_core.mavlink.records cimport Kind, Record

import numpy as np

from cy_core.mavlink.records import RECORD


cdef enum:  # places in a row, as in options.ROLES
    TIME = 0
    COMPASS = 7
    ATTITUDE = 10
    ROW_VALUES = 13


cdef inline bint has_three(const double* values) noexcept nogil:
    return values[0] != -DBL_MAX and values[1] != -DBL_MAX and values[2] != -DBL_MAX  # cells.EMPTY


cdef inline void begin(Record* record, Kind kind, int source, int stream, double time) noexcept nogil:
    memset(record, 0, sizeof(Record))
    record.kind, record.source, record.stream, record.time = kind, source, stream, time


def records_of(rows, int source, int imu_stream, places, scales, int attitude_stream, angle_scales):
    """A sample for each row: its nine values are those at `places`, times `scales`.

    Unless `angle_scales` is None, a row that has an attitude gives that too, after its sample.
    """
    cdef int[9] origin = list(places)
    cdef double[9] scale = list(scales)
    cdef double[3] angle_scale = [0, 0, 0]
    cdef bint has_attitude = angle_scales is not None
    if has_attitude:
        angle_scale = list(angle_scales)
    if not all(0 <= place < ROW_VALUES for place in places):
        raise ValueError("give places in a row")
    cdef Py_ssize_t count = 0, total = len(rows)
    cdef const double* row = <const double*>readable(rows, total * ROW_VALUES * sizeof(double))
    records = np.empty(total * (1 + has_attitude), RECORD)
    cdef Record* target = <Record*>writable(records, records.nbytes)
    cdef int value
    with nogil:
        for _ in range(total):
            begin(&target[count], Kind.IMU, source, imu_stream, row[TIME])
            for value in range(9 if has_three(row + COMPASS) else 6):
                target[count].values[value] = row[origin[value]] * scale[value]
            count += 1
            if has_attitude and has_three(row + ATTITUDE):
                begin(&target[count], Kind.EULER, source, attitude_stream, row[TIME])
                for value in range(3):
                    target[count].values[value] = row[ATTITUDE + value] * angle_scale[value]
                count += 1
            row += ROW_VALUES
    return records[:count]
