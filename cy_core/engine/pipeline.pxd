from cy_core.engine.state cimport Output, State
from cy_core.mavlink.records cimport Record


cdef void listen_afresh(State* state) noexcept nogil
cdef bint take_record(State* state, const Record* record, Output* output) noexcept nogil
