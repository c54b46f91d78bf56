from libc.stdint cimport uint32_t

from cy_core.normalizers cimport geometry
from cy_core.normalizers.lane cimport Lane, Method, Stepping


cdef void normalize_all(Method method, const void* source, void* target, Py_ssize_t count) noexcept nogil
cdef void turn_exactly(geometry.Mat3* matrix, const geometry.Mat3* rotation) noexcept nogil
cdef uint32_t turn_all(
    Lane* lanes, uint32_t chosen, const geometry.Vec3* angles, int steps, const Stepping* how
) noexcept nogil
