from cy_core.engine.state cimport Output, State
from cy_core.mavlink.records cimport Record


cdef bint take_attitude(State* state, const Record* record, Output* output) noexcept nogil
