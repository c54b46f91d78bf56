from libc.stdint cimport uint32_t

from cy_core.normalizers cimport geometry
from cy_core.normalizers.lane cimport Lane, Method, Step, Stepping


cdef void normalize_all(Method method, const void* source, void* target, Py_ssize_t count) noexcept nogil
cdef uint32_t step_all(Lane* lanes, int count, const Step* step, const Stepping* how) noexcept nogil
cdef uint32_t turn_all(
    Lane* lanes, int count, const geometry.Vec3* angles, int steps, const Stepping* how, uint32_t diverged
) noexcept nogil
