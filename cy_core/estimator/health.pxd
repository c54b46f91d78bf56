from cy_core.estimator.kalman cimport Motion
from cy_core.estimator.state cimport Bank
from cy_core.normalizers.geometry cimport Vec3


cdef Vec3 angle_noise(const Bank* bank) noexcept nogil
cdef Vec3 aliased_speed(const Bank* bank) noexcept nogil
cdef Vec3 speed_noise(const Bank* bank, const Motion* motion) noexcept nogil
cdef void measure_vibration(Bank* bank) noexcept nogil
cdef void judge_gyro(Bank* bank, const Motion* motion, double expected) noexcept nogil
cdef void state_uncertainty(Bank* bank) noexcept nogil
