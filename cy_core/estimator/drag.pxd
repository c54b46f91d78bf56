from cy_core.estimator.kalman cimport Delta
from cy_core.estimator.state cimport Ahrs


cdef void measure_drag(Ahrs* ahrs, const Delta* delta) noexcept nogil
