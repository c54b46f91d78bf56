from libc.stdint cimport int64_t, uint16_t, uint32_t

from cy_core.estimator.parameters cimport Parameters
from cy_core.mavlink.clock cimport Clock
from cy_core.mavlink.records cimport Record
from cy_core.normalizers.geometry cimport Vec3


cdef enum Wish:  # the `motion` setting, in the order of settings.MOTIONS
    WHICHEVER_FOLLOWS
    ONLY_IMU
    ONLY_ATTITUDE


cdef struct AttitudeStream:  # the followed one of the autopilot's attitude messages
    uint16_t stream  # 0 before the first
    Clock clock
    Clock clock_before_jump
    double shift  # from that clock's `elapsed` to the session's time
    uint32_t breaks  # the GAP and REBOOT that its next row has to show
    uint16_t rival  # another such message, with its last stamp, mean period and number of steps
    double rival_stamp
    double rival_period
    int rival_steps


cdef struct Silence:  # of one producer, by the clock of the other. A fade of both does not count
    bint has_begun  # the other has been heard since this one was
    double lasted


cdef struct MotionSource:
    Wish wish
    bint is_attitude  # the producer in use
    bint needed_attitude  # at some time the IMU could not follow and the attitude could, whatever the wish
    AttitudeStream attitude
    Silence attitude_silence
    Silence imu_silence
    double imu_shift  # from the IMU clock's `elapsed` to the session's time
    double imu_time  # of the IMU's last sample, and its rate
    Vec3 imu_rate
    double imu_steady_for  # for which it could have followed the flight
    double imu_wait  # for which it has to, before it takes over again
    double changed_at  # the session's time of the last change of producer
    int64_t attitude_steps  # that were used, and the time that they span
    double attitude_time


cdef void clear(MotionSource* source) noexcept nogil
cdef bint take_attitude_stamp(
    MotionSource* source, const Parameters* tuned, const Record* record, double now
) noexcept nogil
cdef bint has_imu_stopped(const MotionSource* source, const Clock* imu_clock) noexcept nogil
cdef bint is_attitude_alive(
    const MotionSource* source, const Parameters* tuned, const Clock* imu_clock
) noexcept nogil
cdef bint judge_imu(
    MotionSource* source, const Parameters* tuned, Clock clock, const Record* record, bint has_units,
    double now,
) noexcept nogil
cdef bint turn_to_attitude(MotionSource* source, const Parameters* tuned, double now) noexcept nogil
cdef bint is_imu_ready(const MotionSource* source) noexcept nogil
