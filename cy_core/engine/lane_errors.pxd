# Writes what every lane made of a row. It runs for every row, so it is inline.

from libc.math cimport NAN, sqrt

from cy_core.engine.axes cimport Axes
from cy_core.engine.state cimport Output, State
from cy_core.loop.loop cimport Loop, Reading, catch_up
from cy_core.normalizers.geometry cimport (
    Mat3, Vec3, defect, heading_error, product, squared_norm, tilt_error,
)
from cy_core.rows cimport Errors


cdef inline Mat3 unknown_attitude() noexcept nogil:
    cdef Vec3 nothing = Vec3(NAN, NAN, NAN)
    return Mat3(nothing, nothing, nothing)


cdef inline Mat3 of_airframe(const Axes* axes, Mat3 attitude) noexcept nogil:
    return product(attitude, axes.to_imu) if axes.is_trimmed else attitude


cdef inline void write_no_lanes(const State* state, Output* output) noexcept nogil:
    cdef int i
    for i in range(state.loop.count):
        output.errors[output.count * state.loop.count + i] = Errors(NAN, NAN, NAN, NAN, NAN)
    for i in range(output.matrices_per_row):
        output.matrices[output.count * output.matrices_per_row + i] = unknown_attitude()


cdef inline void write_lanes(
    const State* state, Mat3 exact, bint catches_up, const Mat3* reference, Output* output
) noexcept nogil:
    """`exact` is the producer's attitude. `reference` is NULL where there is none to score against."""
    cdef const Loop* loop = &state.loop
    cdef Errors* errors = &output.errors[output.count * loop.count]
    cdef Mat3* matrices = &output.matrices[output.count * output.matrices_per_row]
    cdef int i, first_kept = loop.count - output.matrices_per_row
    cdef double exact_error = sqrt(squared_norm(defect(exact)))
    cdef Mat3 matrix, shift = catch_up(loop, exact) if catches_up else exact
    cdef Reading reading
    for i in range(loop.count):
        reading, matrix = loop.readings[i], exact
        if loop.idle >> i & 1:
            errors[i] = Errors(NAN, NAN, NAN, NAN, NAN)
            continue
        if not loop.stepped >> i & 1:
            errors[i] = Errors(exact_error, exact_error, NAN, NAN, 0)
        else:
            errors[i] = Errors(sqrt(reading.error2), sqrt(reading.error2_before), NAN, NAN, reading.added)
            if reference or i >= first_kept:
                matrix = product(loop.lanes[i].matrix, shift) if catches_up else loop.lanes[i].matrix
        if reference:
            errors[i].tilt = tilt_error(matrix, reference[0])
            errors[i].heading = heading_error(matrix, reference[0])
        if i >= first_kept:
            matrices[i - first_kept] = of_airframe(&state.scoring.axes, matrix)
