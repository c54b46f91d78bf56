"""Turns frames into records, by plans that say where each value lies in a payload."""

from libc.math cimport NAN
from libc.stdint cimport int16_t, int32_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from cy_core.buffers cimport readable, writable
from cy_core.mavlink.records cimport Kind, Option, Record
from cy_core.mavlink.scanner cimport HEADER_V1, HEADER_V2, MAGIC_V1, Frame

import struct

import numpy as np

from cy_core.mavlink.records import RECORD
from cy_core.mavlink.scanner import FRAME


cdef enum:
    PLANNED_IDS = 512
    MOST_PLANS = 32
    MOTION_BITS = 0o077  # of HIGHRES_IMU's fields_updated
    FIELD_BITS = 0o700


cdef struct PayloadField:
    double divisor
    uint8_t offset
    char code  # as in the struct module; 0 where the message has no such field


cdef struct Plan:
    PayloadField time
    PayloadField values[9]
    PayloadField instance
    PayloadField updated
    int size
    int value_count
    char value_code  # that of all the values, or 0 if they differ
    int bytes_used  # the end of the last field that is read
    int command_component  # whose texts are commands
    uint16_t stream
    uint8_t kind
    uint8_t options


cdef union Number:
    uint8_t u8
    int16_t i16
    uint16_t u16
    int32_t i32
    uint32_t u32
    uint64_t u64
    float f32


cdef inline Number number_at(const uint8_t* payload, const PayloadField* field) noexcept nogil:
    cdef Number number
    memcpy(&number, payload + field.offset, sizeof(Number))
    return number


cdef inline double read(const uint8_t* payload, const PayloadField* field) noexcept nogil:
    cdef Number number = number_at(payload, field)
    if field.code == b"h":
        return number.i16 / field.divisor
    elif field.code == b"f":
        return number.f32 / field.divisor
    elif field.code == b"H":
        return number.u16 / field.divisor
    elif field.code == b"i":
        return number.i32 / field.divisor
    elif field.code == b"I":
        return number.u32 / field.divisor
    elif field.code == b"Q":
        return number.u64 / field.divisor
    elif field.code == b"B":
        return number.u8 / field.divisor
    return 0


cdef inline void drop_stale_fields(Record* record, int updated) noexcept nogil:
    """HIGHRES_IMU repeats old values and says which are new. Some senders say nothing: all zeros."""
    if updated and not updated & FIELD_BITS:
        memset(&record.values[6], 0, 3 * sizeof(double))
    if updated and not updated & MOTION_BITS:
        record.kind = Kind.MAGNETOMETER
        memcpy(&record.values[0], &record.values[6], 3 * sizeof(double))


cdef inline void fill(Record* record, const Plan* plan, const uint8_t* payload) noexcept nogil:
    cdef int i
    record.kind, record.options, record.stream = plan.kind, plan.options | Option.FRAMED, plan.stream
    record.time = read(payload, &plan.time) if plan.time.code else NAN
    record.instance = <uint8_t>read(payload, &plan.instance) if plan.instance.code else 0
    memset(record.values, 0, sizeof(record.values))
    # Most messages hold numbers of one type, and then need no choice of type for each.
    if plan.value_code == b"h":
        for i in range(plan.value_count):
            record.values[i] = number_at(payload, &plan.values[i]).i16 / plan.values[i].divisor
    elif plan.value_code == b"f":
        for i in range(plan.value_count):
            record.values[i] = number_at(payload, &plan.values[i]).f32 / plan.values[i].divisor
    else:
        for i in range(plan.value_count):
            record.values[i] = read(payload, &plan.values[i])
    if plan.kind == Kind.TEXT:
        memcpy(record.values, payload, min(<size_t>plan.size, sizeof(record.values)))
        if record.source & 0xFF == plan.command_component:
            record.kind = Kind.COMMAND
    elif plan.kind == Kind.PARAMETER:
        memcpy(&record.values[1], payload + plan.values[1].offset, 2 * sizeof(double))
    elif plan.updated.code:
        drop_stale_fields(record, <int>read(payload, &plan.updated))


cdef PayloadField as_field(field) except *:
    if field is None:
        return PayloadField(1, 0, 0)
    offset, code, divisor = field
    if code not in "hfHiIQB":
        raise ValueError(f"fields of type {code!r} cannot be decoded")
    return PayloadField(divisor, offset, ord(code))


cdef class Decoder:
    cdef Plan plans[MOST_PLANS]
    cdef uint8_t plan_numbers[PLANNED_IDS]  # 0 where the message is not wanted
    cdef int plan_count

    def add(
        self, int message, *, uint8_t size, kind, stream, options=0, time=None, values=(), instance=None,
        updated=None, command_component=0,
    ):
        """Decode this message from now on. Each field is (offset, struct code, divisor)."""
        if not 0 <= message < PLANNED_IDS or self.plan_count + 1 == MOST_PLANS or len(values) > 9:
            raise ValueError(f"there is no room for a plan for message {message}")
        self.plan_count += 1
        cdef Plan* plan = &self.plans[self.plan_count]
        plan.size, plan.command_component = size, command_component
        plan.kind, plan.stream, plan.options = kind, stream, options
        plan.time, plan.instance, plan.updated = as_field(time), as_field(instance), as_field(updated)
        for i in range(len(values)):
            plan.values[i] = as_field(values[i])
        codes = {code for _, code, _ in values}
        plan.value_count, plan.value_code = len(values), ord(codes.pop()) if len(codes) == 1 else 0
        fields = [field for field in (time, instance, updated, *values) if field is not None]
        ends = [offset + struct.calcsize(f"<{code}") for offset, code, _ in fields]
        plan.bytes_used = size if kind in (Kind.TEXT, Kind.PARAMETER) else max(ends, default=0)
        self.plan_numbers[message] = self.plan_count

    def decode(self, data, frames):
        """The RECORDs of the wanted messages among these frames of `data`."""
        frames = np.ascontiguousarray(frames, FRAME)
        cdef Py_ssize_t i, count = 0, total = len(frames), size = len(data)
        records = np.empty(total, RECORD)
        cdef const uint8_t* source = <const uint8_t*>readable(data, size)
        cdef const Frame* table = <const Frame*>readable(frames, total * sizeof(Frame))
        cdef Record* target = <Record*>writable(records, total * sizeof(Record))
        cdef uint8_t padded[256 + 8]
        cdef const uint8_t* payload
        cdef const Frame* frame
        cdef const Plan* plan
        cdef int header, sent
        memset(padded, 0, sizeof(padded))
        with nogil:
            for i in range(total):
                frame = &table[i]
                if frame.message >= PLANNED_IDS or not self.plan_numbers[frame.message]:
                    continue
                plan = &self.plans[self.plan_numbers[frame.message]]
                if frame.size <= HEADER_V1 or not 0 <= frame.offset <= size - frame.size:
                    continue
                header = HEADER_V1 if source[frame.offset] == MAGIC_V1 else HEADER_V2
                sent = max(0, min(source[frame.offset + 1], plan.size, frame.size - header))
                payload = source + frame.offset + header
                # MAVLink 2 drops a payload's trailing zeros, and MAVLink 1 its extensions. And since every
                # field is read as eight bytes, the last frame cannot be read in place.
                if sent < plan.bytes_used or size - frame.offset - header < sent + <int>sizeof(Number):
                    memcpy(padded, payload, sent)
                    memset(padded + sent, 0, plan.size - sent)
                    payload = padded
                target[count].source = frame.source
                target[count].sequence = source[frame.offset + (2 if header == HEADER_V1 else 4)]
                fill(&target[count], plan, payload)
                count += 1
        return records[:count]
