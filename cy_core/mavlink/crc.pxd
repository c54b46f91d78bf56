# MAVLink's checksum, CRC-16/MCRF4XX, eight bytes at a time.

from libc.stdint cimport uint8_t, uint16_t


cdef struct CrcTables:
    uint16_t after[8][256]  # what a byte contributes when this many more follow it


cdef inline void fill_tables(CrcTables* tables) noexcept nogil:
    cdef int byte, later
    cdef uint16_t crc
    for byte in range(256):
        crc = byte
        for _ in range(8):
            crc = (crc >> 1) ^ (0x8408 if crc & 1 else 0)
        tables.after[0][byte] = crc
    for later in range(1, 8):
        for byte in range(256):
            tables.after[later][byte] = crc_byte(tables, tables.after[later - 1][byte], 0)


cdef inline uint16_t crc_byte(const CrcTables* tables, uint16_t crc, uint8_t byte) noexcept nogil:
    return (crc >> 8) ^ tables.after[0][(crc ^ byte) & 0xFF]


cdef inline uint16_t crc_of(const CrcTables* tables, const uint8_t* data, int size) noexcept nogil:
    cdef uint16_t crc = 0xFFFF
    cdef int i
    while size >= 8:
        crc = (
            tables.after[7][data[0] ^ (crc & 0xFF)] ^ tables.after[6][data[1] ^ (crc >> 8)]
            ^ tables.after[5][data[2]] ^ tables.after[4][data[3]] ^ tables.after[3][data[4]]
            ^ tables.after[2][data[5]] ^ tables.after[1][data[6]] ^ tables.after[0][data[7]]
        )
        data += 8
        size -= 8
    for i in range(size):
        crc = crc_byte(tables, crc, data[i])
    return crc
