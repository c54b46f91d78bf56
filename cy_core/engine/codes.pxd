# Numbers in 16 bits, for the columns of a history that are only looked at. A larger number always has a
# larger code, so minima and maxima can be taken without decoding.

from libc.stdint cimport int16_t, uint32_t
from libc.string cimport memcpy


cdef enum:
    NO_CODE = -32768  # NaN
    LARGEST_CODE = 32767
    # A code is the sign and the top of a float32 less this exponent: 10 bits of fraction, from 2⁻¹⁶ to 2¹⁶.
    LOWEST_EXPONENT = 127 - 16


cdef inline int16_t number_code(float value) noexcept nogil:
    """Right to 0.05%."""
    cdef uint32_t bits
    memcpy(&bits, &value, 4)
    cdef int size = <int>(((bits & <uint32_t>0x7FFFFFFF) + 0x1000) >> 13) - (<int>LOWEST_EXPONENT << 10)
    size = min(max(size, 0), <int>LARGEST_CODE)
    return <int16_t>(<int>NO_CODE if value != value else -size if value < 0 else size)


cdef inline float number_of(int16_t code) noexcept nogil:
    cdef uint32_t bits = <uint32_t>((-code if code < 0 else code) + (<int>LOWEST_EXPONENT << 10)) << 13
    cdef float size
    if code == NO_CODE:
        bits = 0x7FC00000
    elif code == 0:
        bits = 0
    memcpy(&size, &bits, 4)
    return -size if code < 0 else size
