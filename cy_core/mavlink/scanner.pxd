cimport cython
from libc.stdint cimport int16_t, int64_t, uint8_t, uint16_t, uint32_t


cdef enum:
    MAGIC_V1 = 0xFE
    MAGIC_V2 = 0xFD
    HEADER_V1 = 6
    HEADER_V2 = 10
    ID_AT_V1 = 5  # where the message id lies in the header
    ID_AT_V2 = 7
    CHECKSUM = 2
    SIGNATURE = 13
    STAMP = 8
    MESSAGE_IDS = 65536  # no dialect goes higher
    MOST_SENDERS = 64


cdef enum Verdict:
    NOT_A_FRAME
    INCOMPLETE  # more bytes will tell
    DAMAGED
    FOREIGN  # intact, but the seed of its checksum is not the dialect's: another meaning of that id
    UNKNOWN  # intact as far as can be told without its seed
    VALID


cdef struct Frame:
    int64_t offset
    uint32_t message
    uint16_t size
    uint16_t source  # system * 256 + component


cdef struct Sequence:  # of one sender
    int64_t received
    int64_t lost
    int64_t duplicates
    uint16_t checksums[256]
    uint8_t slots[256]
    uint8_t newest
    uint8_t other  # where the count was before its last long jump, in case two counts share the id
    int other_for  # frames for which that still matters
    int jump  # what the jump was taken to have lost


cdef class Dialect:
    cdef int16_t seeds[MESSAGE_IDS]  # -1 where the id is unknown
    cdef uint8_t longest_v1[256]


@cython.final
cdef class Tally:
    cdef readonly int64_t frames, crc_failures, junk_bytes
    cdef Sequence senders[MOST_SENDERS]
    cdef uint16_t sources[MOST_SENDERS]
    cdef int sender_count
    cdef inline void count(self, const uint8_t* start, const Frame* frame) noexcept nogil


@cython.final
cdef class Scanner:
    cdef Dialect dialect
    cdef Tally tally
    cdef int gap  # bytes between frames: a stamp, or none
    cdef Py_ssize_t expected  # where the next frame should start, from where the last scan stopped
    cdef inline Verdict inspect(
        self, const uint8_t* start, Py_ssize_t room, Frame* frame, bint guess
    ) noexcept nogil
    cdef Verdict judge(
        self, const uint8_t* start, Py_ssize_t room, Frame* frame, bint in_step, bint final
    ) noexcept nogil
    cdef Py_ssize_t find(
        self, const uint8_t* data, Py_ssize_t size, Py_ssize_t* position, Py_ssize_t stop, bint final,
        Frame* frames,
    ) noexcept nogil
