"""A table of numbers as CSV lines. It does without printf, which is slow and follows the locale."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.math cimport fabs, floor, frexp, isfinite
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

import numpy as np


cpdef enum Style:
    FIXED
    SCIENTIFIC
    TEXT


cdef enum:
    DECIMALS = 6
    SCALE = 1000000
    WIDEST_NUMBER = 24  # sign, 15 digits, point, decimals and the comma
    LOWEST_POWER = -307
    POWERS = 617  # up to 1e309, which is infinite

cdef double LARGEST_FIXED = 1e15
cdef double LOG10_OF_2 = 0.30102999566398120
cdef double[POWERS] powers_of_ten = [float(f"1e{LOWEST_POWER + index}") for index in range(POWERS)]


cdef inline char* put_digits(char* out, uint64_t number, int least) noexcept nogil:
    cdef char[20] digits
    cdef int count = 0
    while number or count < least:
        digits[count] = <char>(c"0" + number % 10)
        number //= 10
        count += 1
    while count:
        count -= 1
        out[0] = digits[count]
        out += 1
    return out


cdef inline char* put_decimal(char* out, bint negative, uint64_t whole, uint64_t fraction) noexcept nogil:
    if negative and (whole or fraction):
        out[0] = c"-"
        out += 1
    out = put_digits(out, whole, 1)
    out[0] = c"."
    return put_digits(out + 1, fraction, DECIMALS)


cdef inline char* put_fixed(char* out, double value) noexcept nogil:
    # Split first, or a stamp that counts from 1970 would lose its microseconds.
    cdef uint64_t whole = <uint64_t>fabs(value)
    cdef uint64_t fraction = <uint64_t>((fabs(value) - whole) * <double>SCALE + 0.5)
    return put_decimal(out, value < 0, whole + fraction // SCALE, fraction % SCALE)


cdef inline char* put_scientific(char* out, double value) noexcept nogil:
    cdef double size = fabs(value)
    cdef int power = 0, binary_power = 0
    cdef uint64_t digits = 0
    if size >= 2 * powers_of_ten[0]:
        frexp(size, &binary_power)
        power = max(<int>floor((binary_power - 1) * LOG10_OF_2), <int>LOWEST_POWER)
        power += size >= powers_of_ten[power + 1 - LOWEST_POWER]
        digits = <uint64_t>(size / powers_of_ten[power - LOWEST_POWER] * <double>SCALE + 0.5)
        if digits >= 10 * SCALE:
            digits = SCALE
            power += 1
    out = put_decimal(out, value < 0, digits // SCALE, digits % SCALE)
    out[0] = c"e"
    out[1] = c"-" if power < 0 else c"+"
    return put_digits(out + 2, -power if power < 0 else power, 2)


def format_lines(const double[:, ::1] table, const uint8_t[::1] styles, texts):
    """One line for each row, with a Style for each column. What is not finite leaves its cell empty.

    A TEXT column holds indices into `texts`, which are written as they are.
    """
    if styles.shape[0] != table.shape[1] or not styles.shape[0]:
        raise ValueError("give one style for each column")
    lengths = np.array([len(text) for text in texts], np.int64)
    indices = np.asarray(table)[:, np.asarray(styles) == TEXT]
    indices = indices[np.isfinite(indices)]
    if not np.all((indices >= 0) & (indices < len(texts))):
        raise ValueError("a text column holds a number that is no index of a text")

    cdef bytes joined = b"".join(texts)
    cdef const char* characters = joined
    cdef const int64_t[::1] starts = np.concatenate([np.zeros(1, np.int64), np.cumsum(lengths)])
    capacity = table.shape[0] * table.shape[1] * WIDEST_NUMBER + lengths[indices.astype(np.intp)].sum()
    cdef uint8_t[::1] buffer = np.empty(capacity + 1, np.uint8)
    cdef char* first = <char*>&buffer[0]
    cdef char* out = first
    cdef Py_ssize_t row, column, index
    cdef double value

    with nogil:
        for row in range(table.shape[0]):
            for column in range(table.shape[1]):
                value = table[row, column]
                if not isfinite(value):
                    pass
                elif styles[column] == TEXT:
                    index = <Py_ssize_t>value
                    memcpy(out, characters + starts[index], starts[index + 1] - starts[index])
                    out += starts[index + 1] - starts[index]
                elif styles[column] == FIXED and fabs(value) < LARGEST_FIXED:
                    out = put_fixed(out, value)
                else:
                    out = put_scientific(out, value)
                out[0] = c","
                out += 1
            (out - 1)[0] = c"\n"
    return PyBytes_FromStringAndSize(first, out - first)
