from cy_core.normalizers.geometry cimport Vec3


cdef enum:
    USUAL_SECONDS = 10  # whose worst jolts show how hard the airframe shakes


cdef struct Impacts:  # a jolt is the change of the acceleration from one sample to the next
    Vec3 force  # of the last sample, or zeros if that was unusable
    double second  # the whole second in hand, and the square of its worst jolt
    double worst2
    double past_worst2[USUAL_SECONDS]  # a ring
    int seconds


cdef bint is_impact(Impacts* impacts, Vec3 force, double time, bint follows_on) noexcept nogil
