"""Finds the messages of a binary DataFlash log: two marker bytes, a type, and a body of known length."""

from libc.stdint cimport int64_t, uint8_t

from cy_core.buffers cimport readable, writable
from groundstation.logs.onboard.padding cimport LOOKAHEAD, Junk, end_junk, ends_before_padding, skip_byte


cdef enum:
    HEADER = 3
    FMT = 0x80
    FMT_LENGTH = 89
    NAME_AT = 5
    LONGEST = 255


cdef inline bint is_marked(const uint8_t* data, Py_ssize_t left) noexcept nogil:
    """Whether a message can start here. The file may end anywhere within its marker."""
    return (left < 1 or data[0] == 0xA3) and (left < 2 or data[1] == 0x95)


cdef class MessageScanner:
    """There is no checksum, so a message counts only if another one, or padding, starts where it ends."""

    cdef uint8_t lengths[256]  # by type; 0 if it is not defined
    cdef uint8_t needed[256]  # how many of its first bytes are read; 0 if it is not wanted
    cdef Junk junk
    cdef readonly int64_t undefined  # messages whose type has no definition

    def __init__(self):
        self.lengths[FMT] = FMT_LENGTH

    def define(self, uint8_t number, uint8_t length, uint8_t needed):
        if number != FMT:
            self.lengths[number], self.needed[number] = length, min(needed, length)

    @property
    def skipped(self):
        """Bytes that belonged to no message, apart from padding before the first and after the last."""
        return self.junk.total + self.junk.not_blank

    def scan(self, bytes block, Py_ssize_t at, bint is_last, starts, Py_ssize_t count):
        """Add the offsets of wanted messages to the `count` in `starts`, up to the next FMT message.

        Returns the place reached, the new count, and whether an FMT message lies there.
        """
        cdef Py_ssize_t size = len(block), length
        cdef Py_ssize_t stop = size - (HEADER - 1 if is_last else LONGEST + LOOKAHEAD)
        if at < 0 or count < 0:
            raise ValueError("give a place in the block")
        cdef const uint8_t* data = <const uint8_t*>readable(block, size)
        cdef Py_ssize_t most = count + max(size - at, 0) // HEADER
        cdef int64_t* found = <int64_t*>writable(starts, most * sizeof(int64_t))
        cdef uint8_t number
        cdef bint is_definition = False
        with nogil:
            while at < stop:
                number = data[at + 2]
                length = self.lengths[number]
                if is_marked(data + at, size - at):
                    if length < HEADER:
                        self.undefined += 1
                    elif at + length <= size and self.is_whole(data + at, size - at):
                        end_junk(&self.junk)
                        is_definition = number == FMT
                        if is_definition:
                            break
                        if self.needed[number]:
                            found[count] = at
                            count += 1
                        at += length
                        continue
                skip_byte(&self.junk, data[at])
                at += 1
        return at, count, is_definition

    cdef inline bint is_whole(self, const uint8_t* message, Py_ssize_t left) noexcept nogil:
        cdef Py_ssize_t length = self.lengths[message[2]]
        if message[2] == FMT:  # its fields are checked, and losing it would lose every message of its type
            return b"0" <= message[NAME_AT] <= b"z"
        if is_marked(message + length, left - length):
            return True
        if self.junk.run:
            return False
        return message[length] == 0xA3 or ends_before_padding(message, length, self.needed[message[2]], left)
