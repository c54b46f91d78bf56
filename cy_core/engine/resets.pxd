from cy_core.normalizers.geometry cimport Mat3, Vec3
from cy_core.rows cimport Row


cdef struct Allowance:  # what is left out of the scores, as turns about the earth's axes (rad)
    Vec3 for_resets
    double for_north  # the arbitrary zero of a heading that has no north
    bint has_zero  # `for_north` has been set
    bint reset_reported  # the autopilot has said that its estimate jumped since the last comparison
    Vec3 mean_difference  # of the filter from the reference, since the last reset

    # At the last comparison:
    double time
    Mat3 reference
    Vec3 rate
    Vec3 difference


cdef void update_allowance(
    Allowance* allowance, Mat3 reference, Vec3 difference, Vec3 rate, Row* row
) noexcept nogil
