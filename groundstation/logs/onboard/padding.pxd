# Tells padding and holes from damage, for the scanners of the binary formats.

from libc.stdint cimport int64_t, uint8_t


cdef enum:
    LOOKAHEAD = 8  # bytes after a message that are needed to judge it


cdef struct Junk:
    int64_t total  # bytes between messages, and those before the first that were not blank
    int64_t run  # bytes since the last message
    int64_t not_blank  # the same without the 0x00 and 0xFF at either end
    int64_t blank_start
    bint follows_message


cdef inline void skip_byte(Junk* junk, uint8_t value) noexcept nogil:
    junk.run += 1
    if value != 0x00 and value != 0xFF:
        junk.not_blank = junk.run - junk.blank_start
    elif not junk.not_blank:
        junk.blank_start = junk.run


cdef inline void end_junk(Junk* junk) noexcept nogil:
    junk.total += junk.run if junk.follows_message else junk.not_blank
    junk.run, junk.not_blank, junk.blank_start, junk.follows_message = 0, 0, 0, True


cdef inline bint ends_before_padding(
    const uint8_t* message, Py_ssize_t length, Py_ssize_t needed, Py_ssize_t left
) noexcept nogil:
    """Whether one byte value repeats after the message, and cannot have overwritten its `needed` bytes."""
    cdef Py_ssize_t at
    if left - length <= 2 and message[left - 1] == b"\n":  # an editor has ended the last "line"
        return True
    for at in range(length + 1, min(length + LOOKAHEAD, left)):
        if message[at] != message[length]:
            return False
    for at in range(max(needed - 1, 0), length):
        if message[at] != message[length]:
            return True
    return False
