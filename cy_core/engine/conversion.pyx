"""Rescales the sensors in a block of records, and turns them into other axes."""

from cy_core.buffers cimport writable
from cy_core.mavlink.records cimport Kind, Option, Record

from cy_core.mavlink.records import RECORD


cdef struct AxisMap:  # each new axis is one old axis, perhaps reversed
    int source[3]
    double sign[3]


cdef inline void convert_vector(double* vector, const AxisMap* turn, double scale) noexcept nogil:
    """Not a product with a matrix, in which one axis that is NaN would spoil the other two."""
    cdef double[3] old = [vector[0], vector[1], vector[2]]
    cdef int i
    for i in range(3):
        vector[i] = old[turn.source[i]] * turn.sign[i] * scale


def converted(records, axes, double gyro_factor, double accel_factor, bint unitless, bint gives_units):
    """A copy of `records`, with every gyro, accelerometer and compass turned by the matrix `axes`.

    The factors apply only to the IMU records that are UNITLESS, or with `unitless` false only to the others,
    since a sender's raw counts and its scaled readings never share a scale. With `gives_units`, those
    records are UNITLESS no more.
    """
    if records.dtype != RECORD:
        raise ValueError("only an array of RECORD can be converted")
    cdef AxisMap turn
    for row in range(3):
        turn.source[row] = max(range(3), key=lambda column: abs(axes[row][column]))
        turn.sign[row] = axes[row][turn.source[row]]
    result = records.copy()
    cdef Py_ssize_t i, total = len(result)
    cdef Record* first = <Record*>writable(result, total * sizeof(Record))
    cdef Record* record
    cdef bint is_scaled
    with nogil:
        for i in range(total):
            record = &first[i]
            if record.kind == Kind.MAGNETOMETER:
                convert_vector(&record.values[0], &turn, 1)
            elif record.kind == Kind.IMU:
                is_scaled = (record.options & Option.UNITLESS != 0) == unitless
                convert_vector(&record.values[0], &turn, gyro_factor if is_scaled else 1)
                convert_vector(&record.values[3], &turn, accel_factor if is_scaled else 1)
                convert_vector(&record.values[6], &turn, 1)
                if is_scaled and gives_units:
                    record.options &= ~Option.UNITLESS
    return result
