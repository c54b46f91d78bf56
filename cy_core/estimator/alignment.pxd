from libc.stdint cimport uint32_t

from cy_core.normalizers.geometry cimport Mat3, Vec3
from cy_core.estimator.state cimport Ahrs


cdef void forget_all(Ahrs* ahrs) noexcept nogil
cdef void doubt(Ahrs* ahrs, double angle) noexcept nogil
cdef void start_from_sample(Ahrs* ahrs, Vec3 rate) noexcept nogil
cdef void align(Ahrs* ahrs, uint32_t flags, double dt, Vec3 rate, Vec3 field, bint first) noexcept nogil
cdef void ask_for_attitude(Ahrs* ahrs) noexcept nogil
cdef void take_attitude(Ahrs* ahrs, Mat3 attitude, bint with_heading) noexcept nogil
cdef bint allow_for_speed(Ahrs* ahrs, Vec3 field) noexcept nogil
cdef bint right_if_lost(Ahrs* ahrs) noexcept nogil
