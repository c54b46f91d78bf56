from libc.stdint cimport uint32_t

from cy_core.bank cimport Bank, Drift
from cy_core.geometry cimport Mat3, Vec3
from cy_core.lane cimport Lane


cdef void restart(Drift* drift) noexcept nogil
cdef void doubt(Bank* bank, double angle) noexcept nogil
cdef void change_correction(Bank* bank) noexcept nogil
cdef Mat3 bridged(Bank* bank, Vec3 rate, double dt) noexcept nogil
cdef void round_to_precision(const Bank* bank, Lane* lane) noexcept nogil
cdef uint32_t correct(Bank* bank) noexcept nogil
