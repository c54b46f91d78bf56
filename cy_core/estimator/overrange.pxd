from cy_core.normalizers.geometry cimport Vec3


cdef struct Overrange:
    Vec3 unwrapping  # what is being added to each axis to undo a wrap (rad/s)
    double fastest  # the highest reading so far on any axis, which rules out the ranges below it
    bint has_been_slow
    bint is_exceeded  # by the newest sample


cdef extern from *:
    const double WELL_IN_RANGE "3.0"  # rad/s; no gyro's range ends near or below this


cdef Vec3 mend_fast_sample(Overrange* state, Vec3 rate, Vec3 last, Vec3 change, double dt) noexcept nogil
