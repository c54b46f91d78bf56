from libc.stdint cimport uint32_t

from cy_core.normalizers.geometry cimport Vec3
from cy_core.estimator.state cimport Bank


cdef void start(Bank* bank, tuple names) except *
cdef void tune(Bank* bank, object settings) except *
cdef void take_field(Bank* bank, Vec3 field) noexcept nogil
cdef bint take_back_if_wild(Bank* bank, Bank* spare, double stamp) noexcept nogil
cdef uint32_t take_sample(
    Bank* bank, double stamp, const Vec3* gyro, const Vec3* accel, const Vec3* mag, bint interval_mean
) noexcept nogil
