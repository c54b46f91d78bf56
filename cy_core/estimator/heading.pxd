from cy_core.normalizers.geometry cimport Vec3
from cy_core.estimator.state cimport Bank


cdef void follow_north(Bank* bank, Vec3 field) noexcept nogil
