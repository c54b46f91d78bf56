"""Finds the messages of a binary DataFlash log: two marker bytes, a type, and a body of known length."""

from libc.stdint cimport int64_t, uint8_t


cdef enum:
    HEADER = 3


cdef inline bint marked(const uint8_t[::1] data, Py_ssize_t at) noexcept nogil:
    """Whether a message can start here. The file may end anywhere within its marker."""
    cdef Py_ssize_t left = data.shape[0] - at
    return (left < 1 or data[at] == 0xA3) and (left < 2 or data[at + 1] == 0x95)


def find_messages(
    const uint8_t[::1] data,
    Py_ssize_t at,
    const uint8_t[::1] lengths,
    const uint8_t[::1] wanted,
    uint8_t definition,
    int64_t[::1] found,
):
    """Walk from `at` until `found` is full, the file ends, or a message of type `definition` is next.

    `lengths` (0 if unknown) and `wanted` go by type. There is no checksum, so a message counts only
    if another starts where it ends. Returns the place reached, how many offsets of wanted messages
    are in `found`, and how many bytes belonged to no message.
    """
    if lengths.shape[0] != 256 or wanted.shape[0] != 256 or at < 0:
        raise ValueError("give 256 lengths, 256 flags and a place in the file")
    cdef Py_ssize_t size = data.shape[0], count = 0, junk = 0, length
    with nogil:
        while at + HEADER <= size and count < found.shape[0]:
            length = lengths[data[at + 2]]
            if length >= HEADER and at + length <= size and marked(data, at):
                if data[at + 2] == definition:
                    break
                if marked(data, at + length):
                    if wanted[data[at + 2]]:
                        found[count] = at
                        count += 1
                    at += length
                    continue
            at += 1
            junk += 1
    return at, count, junk
