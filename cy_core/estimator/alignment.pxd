from libc.stdint cimport uint32_t

from cy_core.normalizers.geometry cimport Mat3, Vec3
from cy_core.estimator.state cimport Bank


cdef void forget_all(Bank* bank) noexcept nogil
cdef void doubt(Bank* bank, double angle) noexcept nogil
cdef void align(Bank* bank, uint32_t flags, double dt, Vec3 rate, Vec3 field, bint first) noexcept nogil
cdef void ask_for_attitude(Bank* bank) noexcept nogil
cdef void take_attitude(Bank* bank, Mat3 attitude, bint with_heading) noexcept nogil
cdef bint allow_for_speed(Bank* bank, Vec3 field) noexcept nogil
cdef bint right_if_lost(Bank* bank) noexcept nogil
