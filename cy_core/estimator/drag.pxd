from cy_core.estimator.kalman cimport Motion
from cy_core.estimator.state cimport Bank


cdef void measure_drag(Bank* bank, const Motion* motion) noexcept nogil
