from libc.stdint cimport uint32_t

from cy_core.normalizers.geometry cimport Vec3
from cy_core.estimator.state cimport Ahrs


cdef void start(Ahrs* ahrs) except *
cdef void tune(Ahrs* ahrs, object settings) except *
cdef void take_field(Ahrs* ahrs, Vec3 field) noexcept nogil
cdef bint take_back_if_wild(Ahrs* ahrs, Ahrs* spare, double stamp) noexcept nogil
cdef uint32_t take_sample(
    Ahrs* ahrs, double stamp, const Vec3* gyro, const Vec3* accel, const Vec3* mag, bint interval_mean
) noexcept nogil
cdef uint32_t pass_over(
    Ahrs* ahrs, double stamp, const Vec3* gyro, const Vec3* accel, bint has_units
) noexcept nogil


cdef inline void align_at_next_sample(Ahrs* ahrs) noexcept nogil:
    """By the accelerometer, as if gravity had never shown."""
    ahrs.force = Vec3(0, 0, 0)
