from cy_core.estimator.kalman cimport Delta
from cy_core.estimator.state cimport Aiding, Ahrs
from cy_core.normalizers.geometry cimport Vec2, Vec3


cdef void take_fix(
    Ahrs* ahrs, double fix_type, double speed, double course, double stamp, double lag
) noexcept nogil
cdef void let_pass(Aiding* aiding, double dt, Vec2 gained) noexcept nogil
cdef double flying_speed(const Ahrs* ahrs) noexcept nogil
cdef bint is_known_to_move(const Ahrs* ahrs) noexcept nogil
cdef void compare_with_aids(Ahrs* ahrs, const Delta* delta, Vec3 field) noexcept nogil


cdef inline bint has_gps(const Ahrs* ahrs) noexcept nogil:
    return ahrs.drift.aiding.gps_silence < ahrs.parameters.longest_silence
