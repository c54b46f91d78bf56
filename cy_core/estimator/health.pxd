from cy_core.estimator.kalman cimport Delta
from cy_core.estimator.state cimport Ahrs
from cy_core.normalizers.geometry cimport Vec3


cdef Vec3 angle_noise(const Ahrs* ahrs) noexcept nogil
cdef Vec3 aliased_speed(const Ahrs* ahrs) noexcept nogil
cdef Vec3 speed_noise(const Ahrs* ahrs, const Delta* delta) noexcept nogil
cdef void measure_vibration(Ahrs* ahrs) noexcept nogil
cdef void judge_gyro(Ahrs* ahrs, const Delta* delta, double expected) noexcept nogil
cdef void state_uncertainty(Ahrs* ahrs) noexcept nogil
