from libc.stdint cimport uint32_t

from cy_core.estimator.state cimport Bank
from cy_core.normalizers.lane cimport Step


cdef uint32_t step_at_loop_rate(Bank* bank, const Step* step) noexcept nogil
