# Running sums of one lane's errors, from which its score follows.

from libc.math cimport INFINITY, isnan


cdef struct Totals:
    double samples
    double orthogonality2
    double orthogonality_max
    double before_max
    double compared
    double tilt2
    double heading2
    double resets


cdef inline void add_errors(
    Totals* totals, double orthogonality, double before, double tilt, double heading,
    bint scored, bint diverged,
) noexcept nogil:
    if orthogonality < INFINITY:
        totals.samples += 1
        totals.orthogonality2 += orthogonality * orthogonality
        totals.orthogonality_max = max(totals.orthogonality_max, orthogonality)
    if totals.before_max < before < INFINITY:
        totals.before_max = before
    if scored and not isnan(tilt):
        totals.compared += 1
        totals.tilt2 += tilt * tilt
        totals.heading2 += heading * heading
    totals.resets += diverged
