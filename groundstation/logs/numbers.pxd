# Numbers as programs and spreadsheets write them, in any country. strtod would follow this computer's locale.

from libc.math cimport INFINITY, NAN, pow
from libc.stdint cimport int64_t, uint8_t, uint64_t


cdef extern from *:
    """
    static const double POWERS_OF_TEN[] = {  /* up to here each is exact, so a number is rounded only once */
        1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
        1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    """
    const double POWERS_OF_TEN[23]


cdef enum:
    POINT = 1
    COMMA = 2


cdef inline bint is_digit(uint8_t letter) noexcept nogil:
    return b"0" <= letter <= b"9"


cdef inline int mark_of(uint8_t letter) noexcept nogil:
    return POINT if letter == b"." else COMMA if letter == b"," else 0


cdef inline bint three_digits_follow(const uint8_t* at, const uint8_t* end) noexcept nogil:
    if end - at < 4 or not (is_digit(at[1]) and is_digit(at[2]) and is_digit(at[3])):
        return False
    return end - at == 4 or not is_digit(at[4])


cdef inline double power_of_ten(int exponent) noexcept nogil:
    return pow(10, exponent) if exponent > 22 else POWERS_OF_TEN[exponent]


cdef inline bint read_word(const uint8_t* at, const uint8_t* end, double* value) noexcept nogil:
    if end - at < 3:
        return False
    if at[0] | 32 == b"n" and at[1] | 32 == b"a" and at[2] | 32 == b"n":
        value[0] = NAN
        return True
    value[0] = INFINITY
    cdef bint is_symbol = at[0] == 0xE2 and at[1] == 0x88 and at[2] == 0x9E  # .NET writes ∞
    return is_symbol or (at[0] | 32 == b"i" and at[1] | 32 == b"n" and at[2] | 32 == b"f")


cdef inline bint read_exponent(const uint8_t* at, const uint8_t* end, int* exponent) noexcept nogil:
    """From just after the E to the end of the cell."""
    cdef int size = 0, sign = -1 if at < end and at[0] == b"-" else 1
    at += at < end and (at[0] == b"-" or at[0] == b"+")
    if not 1 <= end - at <= 3:
        return False
    while at < end:
        if not is_digit(at[0]):
            return False
        size = 10 * size + at[0] - 48
        at += 1
    exponent[0] += sign * size
    return True


cdef inline const uint8_t* read_plain_number(
    const uint8_t* at, const uint8_t* end, uint8_t mark, double* value
) noexcept nogil:
    """A short cut for the usual -12.345, where the decimal mark is known. Returns its end, or NULL.

    It gives what `read_number` gives, if the cell ends there. A byte that is no digit must follow `end`.
    """
    cdef bint is_negative = at[0] == b"-"
    at += is_negative
    cdef const uint8_t* first = at
    cdef uint64_t digits = 0
    cdef int decimals = 0
    while is_digit(at[0]):
        digits = 10 * digits + at[0] - 48
        at += 1
    if at == first:
        return NULL
    if at[0] == mark and at < end and is_digit(at[1]):
        at += 1
        while is_digit(at[decimals]):
            digits = 10 * digits + at[decimals] - 48
            decimals += 1
        at += decimals
    if at - first > 19 or digits >> 63:
        return NULL
    value[0] = (1 - 2 * is_negative) * (<int64_t>digits / POWERS_OF_TEN[decimals])
    return at


cdef inline bint read_number(
    const uint8_t* at, const uint8_t* end, bint is_whole, int* decimal_marks, double* value
) noexcept nogil:
    """Read a cell, or return False.

    "1,234" could be either of two numbers. It goes by `decimal_marks`, those that have been seen in cells
    that leave no doubt. While that is neither or both, it goes by whether the field holds whole numbers.
    """
    cdef uint64_t digits = 0
    cdef int exponent = 0, group = 0, mark, point = 0, grouping = 0
    cdef bint has_digit = False, could_group
    cdef double sign = -1 if at < end and at[0] == b"-" else 1
    at += at < end and (at[0] == b"-" or at[0] == b"+")
    if at < end and not is_digit(at[0]) and not mark_of(at[0]):
        if not read_word(at, end, value):
            return False
        value[0] *= sign
        return True
    while at < end:
        if is_digit(at[0]):
            if digits < 1_000_000_000_000_000_000ULL:
                digits = 10 * digits + at[0] - 48
                exponent -= point != 0
            else:
                exponent += point == 0
            has_digit = True
            group += 1
        elif at[0] | 32 == b"e":
            if not read_exponent(at + 1, end, &exponent):
                return False
            break
        elif point:
            return False
        else:
            could_group = digits > 0 and group <= 3 and three_digits_follow(at, end)
            mark = mark_of(at[0])
            if not mark:
                if not (could_group and (at[0] == b" " or at[0] == b"'")):
                    return False
            elif not could_group or (grouping and grouping != mark):
                if grouping == mark:
                    return False
                point = mark
                decimal_marks[0] |= mark
            elif decimal_marks[0] == mark or (decimal_marks[0] in (0, POINT | COMMA) and not is_whole):
                point = mark
            else:
                grouping = mark
            group = 0
        at += 1
    value[0] = sign * (digits / power_of_ten(-exponent) if exponent < 0 else digits * power_of_ten(exponent))
    return has_digit
