from libc.stdint cimport int64_t, uint32_t

from cy_core.engine.sensors cimport Choice
from cy_core.normalizers.geometry cimport Mat3
from cy_core.mavlink.records cimport Record
from cy_core.rows cimport Errors, Row
from cy_core.engine.reference cimport Reference
from cy_core.estimator.state cimport Bank


cdef struct State:
    Bank bank
    Bank spare  # from before the last jump in time, in case that was one wrong stamp
    Reference reference
    Choice choice
    Row row  # of the newest sample, which stays open until the next one
    int64_t samples
    int64_t steps  # samples that were neither held nor after a gap, and the time that they span
    double stepped_time
    int active  # the number of the method that the last lane runs
    uint32_t control  # the bit of the `none` lane, which is meant to diverge
    bint knows_vehicle
    bint heard_heartbeat
    double heartbeat[4]
    double position[2]  # where the declination was last looked up
    double thin_to  # the shortest step to keep, or 0
    double next_kept
    double last_seen
    int64_t pause_at


cdef struct Output:
    Row* rows
    Errors* errors
    Mat3* matrices
    int matrices_per_row
    Py_ssize_t count


cdef class Engine:
    cdef State state
    cdef void close_row(self, Output* output, Reference* references, double next_stamp) noexcept nogil
    cdef void take_imu(self, const Record* record, Output* output) noexcept nogil
    cdef bint needs_attention(self, const Record* record, Output* output) noexcept nogil
    cdef Output output_to(self, tuple arrays, Py_ssize_t count) except *
