from cy_core.estimator.kalman cimport Motion
from cy_core.estimator.state cimport Aiding, Bank
from cy_core.normalizers.geometry cimport Vec2, Vec3


cdef void take_fix(
    Aiding* aiding, double fix_type, double speed, double course, double stamp, double now, double lag
) noexcept nogil
cdef void let_pass(Aiding* aiding, double dt, Vec2 gained) noexcept nogil
cdef double flying_speed(const Bank* bank) noexcept nogil
cdef bint is_known_to_move(const Bank* bank) noexcept nogil
cdef bint compare_with_aids(Bank* bank, const Motion* motion, Vec3 field) noexcept nogil


cdef inline bint has_gps(const Bank* bank) noexcept nogil:
    return bank.drift.aiding.gps_silence < bank.parameters.longest_silence
