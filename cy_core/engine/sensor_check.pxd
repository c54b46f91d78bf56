from cy_core.engine cimport witnesses
from cy_core.engine.state cimport State
from cy_core.mavlink.records cimport Record
from cy_core.normalizers.geometry cimport Vec3, dot


cdef extern from *:
    const double SLOWEST_FOLLOWED "0.15"  # seconds between samples, beyond which a turn cannot be integrated
    const double LARGEST_READING2 "1e24"  # in any unit, squared


cdef void clear(State* state) noexcept nogil
cdef void end_moment(State* state) noexcept nogil
cdef void take_attitude(State* state, const Record* record) noexcept nogil


cdef inline void take_sample(State* state, const Record* record) noexcept nogil:
    """A new sample as it was read, even in unknown units."""
    cdef const Vec3* rate = <const Vec3*>&record.values[0]
    cdef const Vec3* force = <const Vec3*>&record.values[3]
    cdef double time = state.source.imu_time
    if time < state.witnesses.rests_until:
        return
    if not 0 < dot(force[0], force[0]) + dot(rate[0], rate[0]) < LARGEST_READING2:
        return
    if not 0 <= time - state.witnesses.time < SLOWEST_FOLLOWED:
        witnesses.lose_track(&state.witnesses)
    if witnesses.take_sample(&state.witnesses, time, rate, force):
        end_moment(state)
