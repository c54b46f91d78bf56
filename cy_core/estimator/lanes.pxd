from cy_core.estimator.state cimport Bank
from cy_core.normalizers.geometry cimport Mat3, Vec2, Vec3
from cy_core.normalizers.lane cimport Step


cdef void tune_lanes(Bank* bank, object settings) except *
cdef void step_lanes(Bank* bank, const Step* step) noexcept nogil
cdef void set_lanes(Bank* bank, Mat3 attitude, Vec2 velocity) noexcept nogil
cdef void correct_lanes(
    Bank* bank, Vec2 tilt, Vec2 velocity, double tilt_gain, double velocity_gain
) noexcept nogil
cdef Vec3 level_lanes(Bank* bank, double size, double gain) noexcept nogil
cdef Vec2 steer_lanes(Bank* bank, Vec3 pointer, Vec2 bearing, double gain, double extra) noexcept nogil
cdef void round_lanes(Bank* bank) noexcept nogil
