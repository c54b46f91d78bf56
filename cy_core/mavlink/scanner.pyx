"""Finds MAVLink 1 and 2 frames in bytes, and finds its way back after junk.

The outcome does not depend on how the bytes were cut: where the bytes so far cannot decide a frame,
the scan stops before it.
"""

cimport cython
from libc.stdint cimport uint64_t
from libc.string cimport memchr, memcpy, memset

from cy_core.buffers cimport readable, writable

import numpy as np

FRAME = np.dtype([("offset", "i8"), ("message", "u4"), ("size", "u2"), ("source", "u2")])

# For MAVLink's checksum, CRC-16/MCRF4XX: what a byte contributes when this many more follow it.
cdef uint16_t crc_after[8][256]
cdef uint16_t first_crc_after[9]  # and what its initial value contributes to this many bytes


cdef enum:
    FIRST_CRC = 0xFFFF


cdef inline void fill_tables() noexcept nogil:
    cdef int byte, later
    cdef uint16_t crc
    for byte in range(256):
        crc = byte
        for _ in range(8):
            crc = (crc >> 1) ^ (0x8408 if crc & 1 else 0)
        crc_after[0][byte] = crc
    for later in range(1, 8):
        for byte in range(256):
            crc_after[later][byte] = crc_byte(crc_after[later - 1][byte], 0)
    first_crc_after[0] = FIRST_CRC
    for later in range(1, 9):
        first_crc_after[later] = crc_byte(first_crc_after[later - 1], 0)


cdef inline uint16_t crc_byte(uint16_t crc, uint8_t byte) noexcept nogil:
    return (crc >> 8) ^ crc_after[0][(crc ^ byte) & 0xFF]


cdef inline uint16_t crc_eight(uint16_t crc, const uint8_t* data) noexcept nogil:
    """Only two of the look-ups wait for the CRC so far."""
    return (
        crc_after[5][data[2]] ^ crc_after[4][data[3]] ^ crc_after[3][data[4]] ^ crc_after[2][data[5]]
        ^ crc_after[1][data[6]] ^ crc_after[0][data[7]]
        ^ crc_after[7][data[0] ^ (crc & 0xFF)] ^ crc_after[6][data[1] ^ (crc >> 8)]
    )


cdef inline uint16_t crc_of(const uint8_t* data, int size) noexcept nogil:
    """Leading zeros leave a CRC of zero as it is, so the odd bytes go first, padded with zeros to eight."""
    cdef uint16_t crc = FIRST_CRC
    cdef int at, odd = (size - 1) % 8 + 1
    cdef const uint8_t* end
    cdef uint64_t word
    if size < 8:
        for at in range(size):
            crc = crc_byte(crc, data[at])
        return crc
    memcpy(&word, data, sizeof(word))
    word <<= 8 * (8 - odd)
    crc = crc_eight(0, <const uint8_t*>&word) ^ first_crc_after[odd]
    end, data = data + size, data + odd
    while data < end:
        crc = crc_eight(crc, data)
        data += 8
    return crc


fill_tables()


cdef enum Slot:
    UNSEEN
    SEEN
    MISSING


cdef enum:
    LATEST_ARRIVAL = 64  # frames; a number further back than this is the end of a long outage
    LONGEST_SKIP_TO_ZERO = 32  # frames; past this, a sender that has restarted is likelier than a loss
    NEXT = 8  # frames; a number this far ahead of a count carries it on
    OTHER_COUNT_FOR = 100  # frames


cdef inline void count_frame(Sequence* s, uint8_t number, uint16_t checksum) noexcept nogil:
    """Count lost frames from 8-bit sequence numbers, despite duplicates, reordering and a second count."""
    cdef uint8_t behind = s.newest - number, skipped = number - s.newest - 1
    if not (skipped or s.other_for):  # the usual case: simply the next number
        s.newest, s.slots[number], s.checksums[number] = number, SEEN, checksum
        s.received += 1
        return
    cdef bint is_others = s.other_for and skipped >= NEXT and <uint8_t>(number - s.other - 1) < NEXT
    s.other_for -= s.other_for > 0
    if s.slots[number] == SEEN and (behind < 128 or skipped >= NEXT) and s.checksums[number] == checksum:
        s.duplicates += 1
        return
    if is_others:
        s.lost = max(0, s.lost - s.jump + <uint8_t>(number - s.other - 1))
        s.newest, s.other, s.other_for, s.jump = number, s.newest, OTHER_COUNT_FOR, 0
    elif s.slots[number] == MISSING and behind <= LATEST_ARRIVAL and s.lost:
        s.lost -= 1
    elif s.received == 0:
        s.newest = number
    elif behind == 0 or (s.slots[number] == UNSEEN and behind <= LATEST_ARRIVAL):
        pass  # a sender that does not count, or a late frame from before the first
    else:
        if skipped > LONGEST_SKIP_TO_ZERO:
            s.other, s.other_for, s.jump = s.newest, OTHER_COUNT_FOR, skipped if number else 0
        if number == 0 and skipped > LONGEST_SKIP_TO_ZERO:
            memset(s.slots, UNSEEN, sizeof(s.slots))
        else:
            s.lost += skipped
            for behind in range(skipped):
                s.slots[<uint8_t>(s.newest + 1 + behind)] = MISSING
        s.newest = number
    s.received += 1
    s.slots[number] = SEEN
    s.checksums[number] = checksum


cdef inline int checksum_offset(const uint8_t* start) noexcept nogil:
    return start[1] + (HEADER_V1 if start[0] == MAGIC_V1 else HEADER_V2)


cdef inline uint16_t checksum(const uint8_t* start) noexcept nogil:
    cdef const uint8_t* field = start + checksum_offset(start)
    return field[0] | field[1] << 8


cdef class Dialect:
    """Built from {message id: (CRC seed, full payload size)}."""

    def __init__(self, messages):
        cdef int message
        for message in range(MESSAGE_IDS):
            self.seeds[message] = -1
        for message, (seed, size) in messages.items():
            if 0 <= message < MESSAGE_IDS:
                self.seeds[message] = seed
            if 0 <= message < 256:
                self.longest_v1[message] = size


@cython.final
cdef class Tally:
    """What one or more scanners have seen."""

    cdef inline void count(self, const uint8_t* start, const Frame* frame) noexcept nogil:
        cdef int i = 0
        self.frames += 1
        while i < self.sender_count and self.sources[i] != frame.source:
            i += 1
        if i == MOST_SENDERS:
            return
        if i == self.sender_count:
            self.sources[i] = frame.source
            self.sender_count += 1
        count_frame(&self.senders[i], start[2 if start[0] == MAGIC_V1 else 4], checksum(start))

    def sequence(self, int source):
        """One sender's frames: (received, lost, duplicates)."""
        for i in range(self.sender_count):
            if self.sources[i] == source:
                return self.senders[i].received, self.senders[i].lost, self.senders[i].duplicates
        return 0, 0, 0


@cython.final
cdef class Scanner:
    """Scans one stream. With `stamped`, eight bytes are expected before each frame, as in a .tlog."""

    def __cinit__(self, Dialect dialect not None, Tally tally not None, bint stamped=False):
        self.dialect = dialect
        self.tally = tally
        self.gap = self.expected = STAMP if stamped else 0

    def scan(self, data, Py_ssize_t start=0, stop=None, bint final=False):
        """The frames that begin in data[start:stop], as FRAMEs, and where the next scan must begin.

        `final` says that nothing follows `data`, so a frame that is cut short there is junk.
        """
        cdef Py_ssize_t size = len(data), count
        cdef Py_ssize_t end = size if stop is None else min(stop, size)
        if not 0 <= start <= end:
            raise ValueError(f"cannot scan from {start} to {end}")
        frames = np.empty((end - start) // (HEADER_V1 + CHECKSUM) + 1, FRAME)
        cdef const uint8_t* source = <const uint8_t*>readable(data, size)
        cdef Frame* target = <Frame*>writable(frames, frames.nbytes)
        with nogil:
            count = self.find(source, size, &start, end, final, target)
        return frames[:count], start

    def search(self, data, uint8_t message):
        """Whatever in `data` passes for a frame of this message, as FRAMEs, even inside another frame.

        It is many times faster than a scan, finds all that a scan would, and counts nothing.
        """
        cdef Py_ssize_t size = len(data), start, at = 0
        cdef const uint8_t* source = <const uint8_t*>readable(data, size)
        cdef const uint8_t* hit
        cdef Frame frame
        found = []
        while at < size:
            hit = <const uint8_t*>memchr(source + at, message, size - at)
            if hit == NULL:
                break
            at = hit - source + 1
            for start in (at - 1 - ID_AT_V2, at - 1 - ID_AT_V1):
                if start >= 0 and source[start] == (MAGIC_V1 if start == at - 1 - ID_AT_V1 else MAGIC_V2):
                    if self.inspect(source + start, size - start, &frame, False) == VALID:
                        if frame.message == message:
                            found.append((start, frame.message, frame.size, frame.source))
        return np.array(found, FRAME)

    cdef inline Verdict inspect(
        self, const uint8_t* start, Py_ssize_t room, Frame* frame, bint guess
    ) noexcept nogil:
        """Read a header and check the CRC. With `guess`, try every seed where the dialect's fails."""
        if start[0] == MAGIC_V1:
            if room < HEADER_V1:
                return INCOMPLETE
            frame.message, frame.source = start[5], start[3] << 8 | start[4]
            frame.size = HEADER_V1 + start[1] + CHECKSUM
            if not guess and start[1] > self.dialect.longest_v1[frame.message]:
                return NOT_A_FRAME
        elif start[0] == MAGIC_V2:
            if room < HEADER_V2:
                return INCOMPLETE
            if start[2] > 1:  # an incompatibility flag other than "signed"
                return NOT_A_FRAME
            frame.message, frame.source = start[7] | start[8] << 8 | start[9] << 16, start[5] << 8 | start[6]
            frame.size = HEADER_V2 + start[1] + CHECKSUM + SIGNATURE * start[2]
        else:
            return NOT_A_FRAME

        cdef int other, seed = self.dialect.seeds[frame.message] if frame.message < MESSAGE_IDS else -1
        if seed < 0 and not guess:
            return NOT_A_FRAME
        if room < frame.size:
            return INCOMPLETE
        cdef uint16_t crc = crc_of(start + 1, checksum_offset(start) - 1), sent = checksum(start)
        if seed >= 0 and crc_byte(crc, seed) == sent:
            return VALID
        if guess:
            for other in range(256):
                if crc_byte(crc, other) == sent:
                    return UNKNOWN if seed < 0 else FOREIGN
        return DAMAGED

    cdef Verdict judge(
        self, const uint8_t* start, Py_ssize_t room, Frame* frame, bint in_step, bint final
    ) noexcept nogil:
        """Like `inspect`, but a frame that cannot be fully checked gives way to a valid one inside it."""
        cdef Verdict inner, verdict = self.inspect(start, room, frame, in_step)
        cdef Frame scratch
        cdef int i, after
        if verdict < FOREIGN:
            return NOT_A_FRAME if verdict == INCOMPLETE and final else verdict
        for i in range(checksum_offset(start) + CHECKSUM if verdict == VALID else 1, frame.size):
            inner = self.inspect(start + i, room - i, &scratch, False)
            if inner == INCOMPLETE and not final:
                return INCOMPLETE
            if inner != VALID:
                continue
            if verdict != VALID:
                return DAMAGED
            # A signature is noise, which passes a CRC now and then. It is whole if a frame follows it.
            after = frame.size + self.gap
            inner = self.inspect(start + after, room - after, &scratch, False) if after < room else INCOMPLETE
            if inner == INCOMPLETE and not final:
                return INCOMPLETE
            return VALID if inner == VALID else DAMAGED
        return verdict

    cdef Py_ssize_t find(
        self, const uint8_t* data, Py_ssize_t size, Py_ssize_t* position, Py_ssize_t stop, bint final,
        Frame* frames,
    ) noexcept nogil:
        cdef Py_ssize_t at = position[0], expected = at + self.expected, count = 0
        cdef Verdict verdict
        cdef Frame frame
        while at < stop:
            # Nearly always, an unsigned frame that passes its CRC begins just where one is expected.
            if expected == at + self.gap and expected < size:
                if self.inspect(data + expected, size - expected, &frames[count], False) == VALID:
                    if frames[count].size == checksum_offset(data + expected) + CHECKSUM:
                        self.tally.count(data + expected, &frames[count])
                        frames[count].offset, at = expected, expected + frames[count].size
                        expected, count = at + self.gap, count + 1
                        continue
            # In a .tlog, step over the stamp without looking into it.
            verdict = NOT_A_FRAME
            if self.gap and expected == at + self.gap:
                if expected < size:
                    verdict = self.judge(data + expected, size - expected, &frame, False, final)
                elif not final:
                    break
            if verdict == VALID:
                at = expected
            elif verdict != INCOMPLETE:
                verdict = self.judge(data + at, size - at, &frame, at == expected, final)
            if verdict == INCOMPLETE:
                break

            if verdict == FOREIGN or (verdict == DAMAGED and at == expected):
                self.tally.crc_failures += 1
            if verdict >= FOREIGN:
                self.tally.count(data + at, &frame)
                if verdict != FOREIGN:
                    frame.offset = at
                    frames[count] = frame
                    count += 1
                at += frame.size
                expected = at + self.gap
            else:
                self.tally.junk_bytes += at >= expected
                at += 1
        position[0] = at
        self.expected = expected - at
        return count


def stamp_frames(data, frames, unsigned long long stamp):
    """Those frames of `data` as .tlog records, each behind the same stamp."""
    cdef Py_ssize_t i, at = 0, count = len(frames), size = len(data)
    frames = np.ascontiguousarray(frames, FRAME)
    cdef const Frame* table = <const Frame*>readable(frames, count * sizeof(Frame))
    cdef const uint8_t* source = <const uint8_t*>readable(data, size)
    cdef bytes prefix = int(stamp).to_bytes(STAMP, "big")
    records = bytearray(int(frames["size"].sum()) + STAMP * count)
    cdef char* target = records
    for i in range(count):
        if not 0 <= table[i].offset <= size - table[i].size:
            raise ValueError("these frames were not found in this data")
        memcpy(target + at, <const char*>prefix, STAMP)
        memcpy(target + at + STAMP, source + table[i].offset, table[i].size)
        at += STAMP + table[i].size
    return bytes(records)
