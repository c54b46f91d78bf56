from cy_core.estimator.state cimport Bank
from cy_core.normalizers.geometry cimport Vec3


cdef bint is_resting(Bank* bank, Vec3 field, bint known_to_move) noexcept nogil
cdef void measure_gyro_bias(Bank* bank, bint resting) noexcept nogil
