from cy_core.estimator.state cimport Bank


cdef double angle_noise(const Bank* bank) noexcept nogil
cdef void follow_velocity(Bank* bank) noexcept nogil
cdef void follow_gravity(Bank* bank) noexcept nogil
