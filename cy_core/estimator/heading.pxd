from cy_core.normalizers.geometry cimport Vec3
from cy_core.estimator.state cimport Ahrs


cdef void follow_north(Ahrs* ahrs, Vec3 field) noexcept nogil
