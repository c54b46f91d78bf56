"""Finding the attitude afresh: at the start, after a reboot or a gap, and when it has been lost.

Only the IMU and the speed are used, never a reference, so that the scores stay independent of it.
"""

from libc.math cimport atan2, hypot, isnan
from libc.string cimport memset

from cy_core.estimator cimport kalman
from cy_core.estimator.aiding cimport known_speed
from cy_core.normalizers.geometry cimport (
    Mat3, Vec2, apply, dot, from_euler, heading_error, is_zero, length, mix, product, rodrigues, scale,
    square, sub,
)
from cy_core.estimator.kalman cimport BIAS, COURSE, TILT, VELOCITY
from cy_core.estimator.lanes cimport set_lanes
from cy_core.rows cimport Flag
from cy_core.estimator.state cimport Correction, Interval

cdef double LONGEST_BRIDGE = 1.0  # seconds; after a longer gap the old attitude says nothing
cdef double USUAL_BIAS = 0.007  # rad/s
cdef double COURSE_DOUBT = 0.3  # a variance: the first heading may be anything


cdef void forget_all(Drift* drift) noexcept nogil:
    cdef double declination = drift.declination
    memset(drift, 0, sizeof(Drift))
    drift.declination = declination
    drift.aiding.gps_silence = drift.aiding.airspeed_silence = drift.compass.silence = 1e9
    kalman.forget(&drift.kalman, BIAS, 3, square(USUAL_BIAS))


cdef void doubt(Bank* bank, double angle) noexcept nogil:
    """The attitude may be wrong by about this angle: correct it quickly, and score it once settled."""
    cdef Drift* drift = &bank.drift
    kalman.forget(&drift.kalman, TILT, 2, max(drift.kalman.covariance[TILT][TILT], square(angle)))
    kalman.forget(&drift.kalman, VELOCITY, 2, 1e4)
    kalman.forget(&drift.kalman, COURSE, 2, COURSE_DOUBT)
    drift.course, drift.mean_force = Vec2(1, 0), Vec3(0, 0, 0)
    drift.age = drift.rest.time = drift.misfit = drift.peak_speed2 = 0
    if drift.heading_doubt:
        drift.heading_doubt = max(drift.heading_doubt, square(3 * angle))
    memset(&drift.drag, 0, sizeof(drift.drag))
    memset(drift.aiding.lasted, 0, sizeof(drift.aiding.lasted))
    if bank.tuning.correction != Correction.OFF:
        drift.flags |= Flag.SETTLING


cdef Mat3 attitude_from(const Bank* bank, Vec3 up, Vec3 field) noexcept nogil:
    """Tilt from the direction of up. Heading from the magnetometer, or else as it was."""
    cdef Mat3 old = bank.lanes[bank.guide].matrix
    cdef double roll = 0 if is_zero(up) else atan2(-up.y, -up.z), pitch = atan2(up.x, hypot(up.y, up.z))
    cdef Vec3 level = apply(from_euler(roll, pitch, 0), field)
    if is_zero(field):
        return from_euler(roll, pitch, atan2(old.y.x, old.x.x))
    return from_euler(roll, pitch, bank.drift.declination - atan2(level.y, level.x))


cdef void align(Bank* bank, uint32_t flags, double dt, Vec3 rate, Vec3 field, bint first) noexcept nogil:
    """Set every lane for a sample that no step leads to."""
    cdef Mat3 attitude = bank.lanes[bank.guide].matrix
    cdef Vec3 angle
    cdef int i
    if flags & Flag.REBOOT:
        forget_all(&bank.drift)
    if first:
        dt = bank.clock.stamp - bank.resumed_at
    if first and bank.aligned and isnan(dt):
        doubt(bank, 0.02 + 0.03 * length(rate))
    elif bank.aligned and 0 <= dt <= LONGEST_BRIDGE and not flags & (Flag.REBOOT | Flag.CLOCK_STEP):
        doubt(bank, min(1.0, dt * (0.5 + length(sub(rate, bank.gyro.rate)))))
        angle = scale(dt, sub(mix(0.5, rate, 0.5, bank.gyro.rate), bank.drift.bias))
        attitude = product(attitude, rodrigues(angle))
        if first and dt <= 0.25:  # an ordinary step from a snapshot, which is only taken once settled
            bank.angle2 = dot(angle, angle)
            bank.drift.flags &= ~Flag.SETTLING
    else:
        doubt(bank, 1)
        attitude = attitude_from(bank, bank.force, field)
        bank.drift.unaware_of_speed = True
    set_lanes(bank, attitude, Vec2(0, 0))
    for i in range(bank.count):
        bank.lanes[i].error2 = bank.lanes[i].error2_before = 0
    memset(&bank.interval, 0, sizeof(Interval))
    bank.corrected_at, bank.aligned = bank.clock.stamp, True
    bank.gyro.rate, bank.gyro.slope, bank.gyro.dt = rate, Vec3(0, 0, 0), 0


cdef void take_attitude(Bank* bank, Mat3 attitude, bint with_heading) noexcept nogil:
    """Align to the autopilot's attitude, given in the IMU's axes and for the newest sample's instant."""
    cdef double off = 0 if with_heading else heading_error(bank.lanes[bank.guide].matrix, attitude)
    set_lanes(bank, product(rodrigues(Vec3(0, 0, off)), attitude), Vec2(0, 0))
    memset(&bank.interval, 0, sizeof(Interval))
    bank.corrected_at = bank.clock.stamp
    bank.drift.unaware_of_speed = bank.health.wants_attitude = False
    kalman.forget(&bank.drift.kalman, TILT, 2, 0)
    doubt(bank, 0.02)


cdef bint allow_for_speed(Bank* bank, Vec3 field) noexcept nogil:
    """An aeroplane feels no bank in a turn. Once its speed is known, align again without w × v."""
    cdef double speed = known_speed(&bank.drift.aiding)
    bank.drift.unaware_of_speed &= bank.drift.age <= 3
    if not (bank.drift.unaware_of_speed and bank.tuning.winged and speed > 8):
        return False
    cdef Vec3 turn = bank.interval.rate
    cdef Vec3 up = sub(bank.interval.force, Vec3(0, turn.z * speed, -turn.y * speed))
    set_lanes(bank, attitude_from(bank, up, field), Vec2(0, 0))
    bank.drift.unaware_of_speed = False
    doubt(bank, 0.3)
    return True


cdef bint right_if_lost(Bank* bank) noexcept nogil:
    """No vehicle is pushed sideways or down for long. If it seems so, the tilt is far out: right it."""
    cdef Drift* drift = &bank.drift
    cdef double dt = bank.interval.time, share = min(1.0, dt / min(drift.age, 5.0))
    drift.mean_force = mix(1 - share, drift.mean_force, share / dt, bank.interval.earth_force)
    cdef Vec3 f = drift.mean_force
    if drift.age < 1.5 or dot(f, f) < square(5) or f.z < -0.35 * length(f):
        return False
    cdef double level = hypot(f.x, f.y)
    cdef Vec3 axis = Vec3(-f.y / level, f.x / level, 0) if level else Vec3(1, 0, 0)
    cdef Mat3 righting = rodrigues(scale(atan2(level, -f.z), axis))
    set_lanes(bank, product(righting, bank.lanes[bank.guide].matrix), Vec2(0, 0))
    drift.heading_doubt = drift.compass.known_for = 0
    doubt(bank, 0.5)
    return True
