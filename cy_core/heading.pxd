from cy_core.geometry cimport Vec3
from cy_core.state cimport Bank


cdef void follow_north(Bank* bank, Vec3 field) noexcept nogil
