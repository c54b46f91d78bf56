from libc.stdint cimport int64_t, uint32_t

from cy_core.engine.agreement cimport Agreement
from cy_core.engine.axes cimport Axes
from cy_core.engine.reference cimport Reference
from cy_core.engine.sensors cimport Sensors
from cy_core.estimator.state cimport Ahrs
from cy_core.loop.loop cimport Loop
from cy_core.mavlink.records cimport Record
from cy_core.mavlink.senders cimport Senders
from cy_core.normalizers.geometry cimport Mat3
from cy_core.rows cimport Errors, Row


cdef struct Scoring:  # all that closing a row changes
    Reference reference
    Axes axes
    Agreement agreement
    int resets  # of the autopilot's estimate, as of the last reference that was used


cdef struct State:
    Ahrs ahrs
    Loop loop
    Ahrs spare_ahrs  # from before the last jump in time, in case that was one wrong stamp
    Loop spare_loop
    Senders senders
    Sensors sensors
    Scoring scoring
    Row row  # of the newest sample, which stays open until the next one
    int64_t samples
    int64_t steps  # samples that were neither held nor after a gap, and the time that they span
    double stepped_time
    int active  # the number of the method that the last lane runs
    uint32_t control  # the bit of the `none` lane, which is meant to diverge
    bint knows_vehicle
    bint is_resumed  # from a snapshot, with no gap since
    double heartbeat[4]  # the last of each that the caller was shown
    double vtol_state
    double position[2]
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


cdef void listen_afresh(State* state) noexcept nogil
cdef bint take_record(State* state, const Record* record, Output* output) noexcept nogil
cdef void close_row(const State* state, Scoring* scoring, double next_stamp, Output* output) noexcept nogil
