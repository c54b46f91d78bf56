from libc.stdint cimport uint32_t

from cy_core.normalizers.lane cimport Lane, Method, Step


cdef void normalize_all(Method method, const void* source, void* target, Py_ssize_t count) noexcept nogil
cdef uint32_t step_all(Lane* lanes, int count, const Step* step) noexcept nogil
