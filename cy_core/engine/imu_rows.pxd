from cy_core.engine.state cimport Output, Scoring, State
from cy_core.mavlink.records cimport Record


cdef void take_sample(State* state, const Record* record, Output* output) noexcept nogil
cdef void write_row(const State* state, Scoring* scoring, double next_stamp, Output* output) noexcept nogil
cdef bint leave_imu(State* state, Output* output) noexcept nogil
