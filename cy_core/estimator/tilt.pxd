from cy_core.estimator.kalman cimport Motion
from cy_core.estimator.state cimport Bank
from cy_core.normalizers.geometry cimport Vec3


cdef Motion take_motion(Bank* bank) noexcept nogil
cdef void follow_velocity(Bank* bank, const Motion* motion, Vec3 field) noexcept nogil
cdef void follow_gravity(Bank* bank) noexcept nogil
