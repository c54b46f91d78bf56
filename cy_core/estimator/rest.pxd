from cy_core.estimator.state cimport Ahrs
from cy_core.normalizers.geometry cimport Vec3


cdef bint is_resting(Ahrs* ahrs, Vec3 field, bint known_to_move) noexcept nogil
cdef void measure_gyro_bias(Ahrs* ahrs, bint resting) noexcept nogil
