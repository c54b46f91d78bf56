# Running sums of one lane's errors, from which its score follows.

from libc.math cimport INFINITY, isnan
from libc.stdint cimport uint32_t

from cy_core.rows cimport UNSCORED, Errors


cdef struct Totals:
    double samples
    double orthogonality2
    double orthogonality_max
    double before_max
    double compared
    double tilt2
    double heading2
    double resets
    double added_samples
    double added2
    double added_max


cdef inline void add_errors(Totals* totals, Errors errors, uint32_t flags, bint diverged) noexcept nogil:
    if errors.orthogonality < INFINITY:
        totals.samples += 1
        totals.orthogonality2 += errors.orthogonality * errors.orthogonality
        totals.orthogonality_max = max(totals.orthogonality_max, errors.orthogonality)
    if totals.before_max < errors.before < INFINITY:
        totals.before_max = errors.before
    if not flags & UNSCORED and not isnan(errors.tilt):
        totals.compared += 1
        totals.tilt2 += errors.tilt * errors.tilt
        totals.heading2 += errors.heading * errors.heading
    if errors.added < INFINITY:  # it needs no reference, so it counts while the lanes settle too
        totals.added_samples += 1
        totals.added2 += errors.added * errors.added
        totals.added_max = max(totals.added_max, errors.added)
    totals.resets += diverged
