from cy_core.estimator.kalman cimport Delta
from cy_core.estimator.state cimport Ahrs
from cy_core.normalizers.geometry cimport Vec3


cdef Delta take_delta(Ahrs* ahrs) noexcept nogil
cdef void follow_velocity(Ahrs* ahrs, const Delta* delta, Vec3 field) noexcept nogil
cdef void follow_gravity(Ahrs* ahrs) noexcept nogil
