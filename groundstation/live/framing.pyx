"""Wraps payloads in MAVLink 2 frames, many at once."""

from libc.stdint cimport uint8_t, uint16_t
from libc.string cimport memcpy

from cy_core.buffers cimport readable

import numpy as np

cdef enum:
    LONGEST_PAYLOAD = 64
    HEADER = 10
    CHECKSUM = 2

# `message` is its id, which is under 256 here, and `seed` its CRC_EXTRA.
MESSAGE = np.dtype([("payload", "u1", LONGEST_PAYLOAD), ("size", "u1"), ("message", "u1"), ("seed", "u1")])


cdef struct Unframed:
    uint8_t payload[LONGEST_PAYLOAD]
    uint8_t size, message, seed


cdef inline uint16_t crc_with(uint16_t crc, uint8_t byte) noexcept nogil:
    """CRC-16/MCRF4XX."""
    crc ^= byte
    for _ in range(8):
        crc = (crc >> 1) ^ (0x8408 if crc & 1 else 0)
    return crc


def frames_of(messages, uint16_t source, uint8_t sequence):
    """The bytes of these MESSAGEs, numbered from `sequence` on."""
    cdef Py_ssize_t i, at = 0, count = len(messages)
    cdef const Unframed* each = <const Unframed*>readable(messages, count * sizeof(Unframed))
    data = bytearray(count * (HEADER + LONGEST_PAYLOAD + CHECKSUM))
    cdef uint8_t* start = data
    cdef uint8_t* frame
    cdef uint16_t crc
    cdef int size, byte
    with nogil:
        for i in range(count):
            frame, size, crc = start + at, min(each[i].size, LONGEST_PAYLOAD), 0xFFFF
            frame[0], frame[1], frame[4] = 0xFD, size, <uint8_t>(sequence + i)
            frame[5], frame[6], frame[7] = source >> 8, source & 0xFF, each[i].message
            memcpy(frame + HEADER, each[i].payload, size)
            for byte in range(1, HEADER + size):
                crc = crc_with(crc, frame[byte])
            crc = crc_with(crc, each[i].seed)
            frame[HEADER + size], frame[HEADER + size + 1] = crc & 0xFF, crc >> 8
            at += HEADER + size + CHECKSUM
    return bytes(data[:at])
