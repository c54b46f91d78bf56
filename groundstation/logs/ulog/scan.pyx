"""Finds the messages of a ULog: a length of two bytes, a letter for its type, and a body."""

from libc.stdint cimport int64_t, uint8_t, uint16_t
from libc.string cimport memcmp

from cy_core.buffers cimport readable, writable
from groundstation.logs.onboard.padding cimport LOOKAHEAD, Junk, end_junk, ends_before_padding, skip_byte


cdef enum:
    HEADER = 3
    FILE_HEADER = 16
    LONGEST = HEADER + 0xFFFF
    LONGEST_DEFINITION = 16384


cdef struct Subscription:
    uint16_t shortest, longest  # of its bodies, since trailing padding may be left out; 0 if not known
    uint16_t needed  # how many of a body's first bytes are read; 0 if it is not wanted


cdef inline uint16_t read_u16(const uint8_t* at) noexcept nogil:
    return at[0] | at[1] << 8


cdef inline bint is_file_header(const uint8_t* at, Py_ssize_t left) noexcept nogil:
    return left >= 7 and at[0] == b"U" and memcmp(at, b"ULog\x01\x12\x35", 7) == 0


cdef inline bint is_header(const uint8_t* at, Py_ssize_t left) noexcept nogil:
    """Whether a message can start here. The file may end anywhere within its header."""
    return left < HEADER or (read_u16(at) > 0 and b"A" <= at[2] <= b"Z") or is_file_header(at, left)


cdef inline bint is_definition(uint8_t letter) noexcept nogil:
    return letter == b"F" or letter == b"A" or letter == b"B"


cdef inline bint looks_like_definition(const uint8_t* message, Py_ssize_t length) noexcept nogil:
    """Formats, subscriptions and parameters all have a name in lower case just here."""
    if not (8 < length < LONGEST_DEFINITION and (is_definition(message[2]) or message[2] == b"P")):
        return False
    return all_lower_case(message + 6, 2)


cdef inline bint all_lower_case(const uint8_t* text, int count) noexcept nogil:
    for index in range(count):
        if not (b"a" <= text[index] <= b"z" or text[index] == b"_" or text[index] == b"3"):
            return False
    return True


cdef class MessageScanner:
    """There is no checksum, so a message counts only if another one, or padding, starts where it ends."""

    cdef Subscription subscriptions[0x10000]
    cdef Junk junk
    cdef readonly int64_t undefined  # data messages whose topic has no definition

    def subscribe(self, uint16_t number, uint16_t shortest, uint16_t longest, uint16_t needed):
        self.subscriptions[number] = Subscription(shortest, longest, min(needed, shortest))

    def forgive_the_end(self):
        """What has been skipped since the last message was a message cut off, which is no damage."""
        self.junk.run = self.junk.not_blank = self.junk.blank_start = 0

    @property
    def skipped(self):
        """Bytes between messages that belonged to none."""
        return self.junk.total

    @property
    def skipped_at_the_end(self):
        """Bytes after the last message, apart from padding."""
        return self.junk.not_blank

    def scan(self, bytes block, Py_ssize_t at, bint is_last, starts, Py_ssize_t count):
        """Add the offsets of wanted data, parameters and texts to the `count` in `starts`, up to a
        definition.

        Returns the place reached, the new count, and whether a definition (F, A or B) lies there.
        """
        cdef Py_ssize_t size = len(block), length
        cdef Py_ssize_t stop = size - (HEADER if is_last else LONGEST + LOOKAHEAD)
        if at < 0 or count < 0:
            raise ValueError("give a place in the block")
        cdef const uint8_t* data = <const uint8_t*>readable(block, size)
        cdef Py_ssize_t most = count + max(size - at, 0) // HEADER
        cdef int64_t* found = <int64_t*>writable(starts, most * sizeof(int64_t))
        cdef uint8_t letter
        cdef bint is_at_definition = False
        with nogil:
            while at < stop:
                length, letter = HEADER + read_u16(data + at), data[at + 2]
                if is_file_header(data + at, size - at):
                    length = min(<Py_ssize_t>FILE_HEADER, size - at)
                elif at + length > size or not self.is_whole(data + at, length, size - at):
                    skip_byte(&self.junk, data[at])
                    at += 1
                    continue
                end_junk(&self.junk)
                is_at_definition = is_definition(letter)
                if is_at_definition:
                    break
                if letter == b"D":
                    self.undefined += not self.subscriptions[read_u16(data + at + HEADER)].longest
                if self.needed_bytes(data + at, length):
                    found[count] = at
                    count += 1
                at += length
        return at, count, is_at_definition

    cdef inline Py_ssize_t needed_bytes(self, const uint8_t* message, Py_ssize_t length) noexcept nogil:
        cdef uint16_t body
        if message[2] == b"D":
            body = self.subscriptions[read_u16(message + HEADER)].needed
            return HEADER + body if body else 0
        return length if message[2] == b"P" or message[2] == b"L" or message[2] == b"C" else 0

    cdef bint is_whole(self, const uint8_t* message, Py_ssize_t length, Py_ssize_t left) noexcept nogil:
        cdef const Subscription* topic
        cdef bint is_expected = self.junk.follows_message and not self.junk.run
        cdef bint is_known = False  # enough to find the way back after junk
        if length == HEADER or not b"A" <= message[2] <= b"Z":
            return False
        if message[2] == b"D":
            if length < HEADER + 2:
                return False
            topic = &self.subscriptions[read_u16(message + HEADER)]
            is_known = topic.shortest <= length - HEADER <= topic.longest
            if topic.longest and not is_known:
                return False
        else:
            is_known = looks_like_definition(message, length)
        if is_header(message + length, left - length):
            return is_expected or is_known
        return is_expected and ends_before_padding(message, length, self.needed_bytes(message, length), left)
