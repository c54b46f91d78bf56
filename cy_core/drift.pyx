"""Drift correction, ten times a second.

Every lane gets the same gains, gyro bias and aiding, and applies them to its own error. A correction
is an exact rotation from the left, which leaves the orthogonality error as it was: it can neither
rescue a normalizer nor harm one.
"""

from libc.math cimport cos, fabs, hypot, sin, sqrt
from libc.string cimport memset

from cy_core cimport kalman
from cy_core.aiding cimport Aid, gained_since_fix, let_pass, turn_trail
from cy_core.bank cimport Correction
from cy_core.compass cimport is_earths
from cy_core.geometry cimport (
    Vec2, add, angle_of, apply, apply_transposed, dot, length, mix, product, rodrigues, scale, sub, turned,
)
from cy_core.interval cimport Interval
from cy_core.kalman cimport BIAS, COURSE, TILT, VELOCITY, Gains, Noise
from cy_core.records cimport Flag
from cy_core.rest cimport at_rest
from cy_core.tune cimport T

cdef double GRAVITY = 9.80665
cdef double UNKNOWN_SPEED2 = 1e4


cdef struct Steering:  # what the heading is turned towards
    Vec3 pointer  # a direction in body axes
    Vec2 bearing  # where it should point
    double gain


cdef inline double square(double value) noexcept nogil:
    return value * value


cdef void restart(Drift* drift) noexcept nogil:
    cdef double declination = drift.declination
    memset(drift, 0, sizeof(Drift))
    drift.declination = declination
    drift.aiding.gps_silence = drift.aiding.airspeed_silence = drift.compass.silence = 1e9
    kalman.forget(&drift.kalman, BIAS, 3, square(T[13]))


cdef void doubt(Bank* bank, double angle) noexcept nogil:
    """The attitude may be wrong by about this angle: correct it quickly, and score it once settled."""
    cdef Drift* drift = &bank.drift
    cdef double known = drift.kalman.covariance[TILT][TILT]
    kalman.forget(&drift.kalman, TILT, 2, max(known, square(angle)))
    kalman.forget(&drift.kalman, VELOCITY, 2, UNKNOWN_SPEED2)
    kalman.forget(&drift.kalman, COURSE, 2, T[19])
    drift.course = Vec2(1, 0)
    drift.age = drift.rest.time = drift.surprise = 0
    drift.mean_force = Vec3(0, 0, 0)
    drift.heading_age = min(drift.heading_age, 0.05 / angle)
    memset(drift.aiding.lasted, 0, sizeof(drift.aiding.lasted))
    if bank.tuning.correction != Correction.OFF:
        drift.flags |= Flag.SETTLING


cdef void change_correction(Bank* bank) noexcept nogil:
    cdef int i
    for i in range(bank.count):
        bank.lanes[i].velocity = Vec2(0, 0)
    doubt(bank, 0.1)


cdef Mat3 bridged(Bank* bank, Vec3 rate, double dt) noexcept nogil:
    """The attitude after a short gap, by the mean of the rates at its ends."""
    cdef Vec3 mean = sub(mix(0.5, rate, 0.5, bank.gyro.rate), bank.drift.bias)
    doubt(bank, min(1.0, dt * (0.5 + length(sub(rate, bank.gyro.rate)))))
    return product(bank.lanes[bank.guide].matrix, rodrigues(scale(dt, mean)))


cdef void round_to_precision(const Bank* bank, Lane* lane) noexcept nogil:
    cdef double* cells = <double*>&lane.matrix
    cdef int i
    if bank.tuning.single:
        for i in range(9):
            cells[i] = <float>cells[i]


cdef inline void rotate(Bank* bank, Lane* lane, Vec3 angle) noexcept nogil:
    lane.matrix = product(rodrigues(angle), lane.matrix)


cdef Aid best_aid(const Bank* bank, bint resting) noexcept nogil:
    if bank.drift.aiding.gps_silence < 2.5:
        return Aid.GPS
    if resting:
        return Aid.REST
    if bank.tuning.winged and bank.drift.aiding.airspeed_silence < 2.5 and bank.drift.aiding.airspeed > 5:
        return Aid.AIRSPEED
    return Aid.NO_AID


cdef inline Noise noise_of(const Bank* bank) noexcept nogil:
    cdef const Interval* sums = &bank.interval
    return Noise(
        square(T[0]) * sums.time + square(T[1]) * sums.rate2 + square(T[2]) * sums.rate_roughness,
        square(T[4]) * sums.time + square(T[3]) * sums.force_roughness,
        square(T[7]) * sums.time / bank.tuning.bias_time,
    )


cdef void follow_velocity(Bank* bank) noexcept nogil:
    """The `velocity` correction: a tilt error shows as a velocity that runs away from the aid's."""
    cdef Drift* drift = &bank.drift
    cdef Lane* guide = &bank.lanes[bank.guide]
    cdef double dt = bank.interval.time, variance = 0
    cdef double* errors = drift.kalman.errors
    cdef Vec2 target = Vec2(0, 0), gps = Vec2(0, 0), gained, own = guide.velocity, apart
    cdef Gains gains
    cdef Lane* lane
    cdef int i

    cdef bint resting = at_rest(&drift.rest, &bank.interval)
    if drift.aiding.gps_silence < 2.5 and hypot(drift.aiding.gps.x, drift.aiding.gps.y) > 1:
        resting = False
    if bank.tuning.winged and drift.aiding.airspeed_silence < 2.5 and drift.aiding.airspeed > 8:
        resting = False
    cdef Aid aid = best_aid(bank, resting)
    kalman.predict(&drift.kalman, dt, &bank.interval.attitude, own, drift.course, noise_of(bank))
    if aid != drift.aid and not (drift.aid == Aid.REST and aid == Aid.NO_AID):
        kalman.forget(&drift.kalman, VELOCITY, 2, UNKNOWN_SPEED2)  # each aid has its own zero
    drift.aid = aid

    if aid == Aid.GPS:
        if drift.aiding.gps_unused:
            gps, gained = drift.aiding.gps, gained_since_fix(&drift.aiding)
            target = turned(gps, drift.course)
            target = Vec2(target.x + gained.x, target.y + gained.y)
            variance = square(T[8]) + square(T[5]) * (square(gained.x) + square(gained.y))
            drift.aiding.gps_unused = False
    elif aid == Aid.AIRSPEED:
        target = Vec2(drift.aiding.airspeed * guide.matrix.x.x, drift.aiding.airspeed * guide.matrix.y.x)
        variance = square(T[11]) / dt
    elif aid == Aid.REST:
        variance = square(T[18]) / dt
    else:
        variance = square(T[10] if bank.tuning.travels else T[9]) / dt
        variance += (T[20] * drift.surprise) / dt
        drift.surprise += min(1.0, dt / 5) * (square(own.x) + square(own.y) - drift.surprise)

    memset(&gains, 0, sizeof(gains))
    if variance:
        variance *= square(square(bank.tuning.tilt_time / 3))  # the loop's period goes as its fourth root
        gains = kalman.measure_velocity(&drift.kalman, Vec2(target.x - own.x, target.y - own.y), gps, variance)
        if aid == Aid.GPS:
            kalman.measure_course_length(&drift.kalman, drift.course)
    if resting:
        kalman.measure_bias(
            &drift.kalman, sub(scale(1 / dt, bank.interval.rate), drift.bias), square(T[14] * 0.01) / dt
        )

    for i in range(bank.count):
        lane = &bank.lanes[i]
        apart = Vec2(own.x - lane.velocity.x, own.y - lane.velocity.y)
        rotate(bank, lane, Vec3(
            errors[TILT] + gains.of[TILT].x * apart.x + gains.of[TILT].y * apart.y,
            errors[TILT + 1] + gains.of[TILT + 1].x * apart.x + gains.of[TILT + 1].y * apart.y,
            0,
        ))
        lane.velocity.x += errors[VELOCITY] + gains.of[VELOCITY].x * apart.x + gains.of[VELOCITY].y * apart.y
        lane.velocity.y += (
            errors[VELOCITY + 1] + gains.of[VELOCITY + 1].x * apart.x + gains.of[VELOCITY + 1].y * apart.y
        )
    drift.course = Vec2(drift.course.x + errors[COURSE], drift.course.y + errors[COURSE + 1])
    drift.bias = add(drift.bias, Vec3(errors[BIAS], errors[BIAS + 1], errors[BIAS + 2]))
    memset(errors, 0, sizeof(drift.kalman.errors))

    cdef double unsure = drift.kalman.covariance[TILT][TILT] + drift.kalman.covariance[TILT + 1][TILT + 1]
    if drift.age >= 10 or (drift.age >= 1 and unsure < square(0.02)):
        drift.flags &= ~Flag.SETTLING


cdef void follow_gravity(Bank* bank) noexcept nogil:
    """The `classic` correction: PI on measured × estimated gravity, less so as the force leaves 1 g."""
    cdef Drift* drift = &bank.drift
    cdef double dt = bank.interval.time, size = length(bank.interval.force)
    cdef double weight = max(0.0, 1 - 2 * fabs(1 - size / (dt * GRAVITY)))
    cdef double share = weight * min(1.0, dt / bank.tuning.tilt_time)
    cdef Vec3 error
    cdef Lane* lane
    cdef int i
    for i in range(bank.count):
        lane = &bank.lanes[i]
        if weight > 0:
            error = Vec3(-lane.velocity.y / size, lane.velocity.x / size, 0)
            rotate(bank, lane, scale(max(share, weight * dt / drift.age), error))
            if i == bank.guide:
                drift.bias = sub(
                    drift.bias, scale(share / bank.tuning.bias_time, apply_transposed(lane.matrix, error))
                )
        lane.velocity = Vec2(0, 0)
    if drift.age >= 3:
        drift.flags &= ~Flag.SETTLING


cdef Steering choose_steering(Bank* bank, Vec3 field) noexcept nogil:
    """The magnetometer while it sees the earth's field, else the heading that GPS has revealed."""
    cdef Drift* drift = &bank.drift
    cdef double dt = bank.interval.time
    cdef Steering steering = Steering(Vec3(0, 0, 0), Vec2(1, 0), 0)
    cdef double course_doubt = (
        drift.kalman.covariance[COURSE][COURSE] + drift.kalman.covariance[COURSE + 1][COURSE + 1]
    )
    cdef bint course_known = drift.aid == Aid.GPS and course_doubt < square(0.05)
    cdef bint turning = bank.interval.rate2 > square(0.3) * dt

    drift.compass.silence = 0 if bank.interval.field_samples else drift.compass.silence + dt
    if drift.flags & Flag.SETTLING and drift.compass.known_for < 2:
        drift.compass.known_for = 0  # the dip means little until the tilt is right
    if drift.flags & Flag.SETTLING:
        drift.heading_age = min(drift.heading_age, 1.0)
    if bank.interval.field_samples:
        if is_earths(&drift.compass, field, dt, turning):
            drift.flags &= ~Flag.MAGNETIC_DISTURBANCE
            drift.heading_age += dt
            steering.pointer = field
            steering.bearing = Vec2(cos(drift.declination), sin(drift.declination))
            steering.gain = dt * max(
                1 / drift.heading_age,
                1 / bank.tuning.heading_time + T[6] * 500 * sqrt(drift.kalman.covariance[BIAS + 2][BIAS + 2]),
            )
        else:
            drift.flags |= Flag.MAGNETIC_DISTURBANCE
    if course_known and (drift.compass.silence > 2.5 or drift.flags & Flag.MAGNETIC_DISTURBANCE):
        steering = Steering(Vec3(drift.course.x, drift.course.y, 0), Vec2(1, 0), dt)
    steering.gain = min(1.0, steering.gain)
    return steering


cdef inline double turn_for(const Steering* steering, const Lane* lane) noexcept nogil:
    cdef double north = dot(lane.matrix.x, steering.pointer), east = dot(lane.matrix.y, steering.pointer)
    cdef Vec2 off = turned(steering.bearing, Vec2(north, -east))
    return steering.gain * angle_of(off.y, off.x)


cdef inline Vec2 turn_lane(Lane* lane, double angle) noexcept nogil:
    cdef Mat3 m = lane.matrix, rotation = rodrigues(Vec3(0, 0, angle))
    cdef Vec2 turn = Vec2(rotation.x.x, rotation.y.x)
    lane.matrix.x, lane.matrix.y = mix(turn.x, m.x, -turn.y, m.y), mix(turn.y, m.x, turn.x, m.y)
    return turn


cdef void steer(Bank* bank, Steering steering, double extra) noexcept nogil:
    """Turn the lanes about the vertical, and all that is kept in their axes, so that tilt never knows."""
    cdef Drift* drift = &bank.drift
    cdef Vec2 turn, shared
    cdef int i
    for i in range(bank.count):
        turn = turn_lane(&bank.lanes[i], extra + turn_for(&steering, &bank.lanes[i]))
        if i == bank.guide:
            shared = turn
    for i in range(bank.count):
        bank.lanes[i].velocity = turned(bank.lanes[i].velocity, shared)
        bank.lanes[i].force = turned(bank.lanes[i].force, shared)
    turn = turned(Vec2(drift.mean_force.x, drift.mean_force.y), shared)
    drift.mean_force.x, drift.mean_force.y = turn.x, turn.y
    drift.course = turned(drift.course, shared)
    turn_trail(&drift.aiding, shared)
    kalman.turn_axes(&drift.kalman, shared)


cdef bint recover_if_lost(Bank* bank) noexcept nogil:
    """No vehicle is pushed sideways or down for long. If it seems so, the tilt is far out: right it."""
    cdef Drift* drift = &bank.drift
    cdef double dt = bank.interval.time, share = min(1.0, dt / min(drift.age, 5.0))
    drift.mean_force = mix(1 - share, drift.mean_force, share / dt, bank.interval.earth_force)
    cdef Vec3 f = drift.mean_force
    cdef double size2 = dot(f, f), level
    cdef int i
    if drift.age < 1.5 or size2 < square(0.5 * GRAVITY) or (f.z < 0 and square(f.z) > square(0.35) * size2):
        return False
    level = hypot(f.x, f.y)
    f = Vec3(-f.y / level, f.x / level, 0) if level else Vec3(1, 0, 0)
    for i in range(bank.count):
        rotate(bank, &bank.lanes[i], scale(angle_of(level, -drift.mean_force.z), f))
    doubt(bank, 0.5)
    return True


cdef uint32_t correct(Bank* bank) noexcept nogil:
    """Correct every lane for the interval that has just ended. Returns ALIGNED if it had to start over."""
    cdef Drift* drift = &bank.drift
    cdef const Interval* sums = &bank.interval
    cdef Vec3 field = scale(1.0 / max(1, sums.field_samples), sums.field)
    cdef double extra = bank.tuning.declination - drift.declination
    cdef Steering steering
    cdef uint32_t flags = 0
    cdef int i

    drift.age += sums.time
    let_pass(&drift.aiding, sums.time, Vec2(sums.earth_force.x, sums.earth_force.y))
    if bank.tuning.correction == Correction.OFF:
        drift.flags = 0
        return 0
    steering = choose_steering(bank, field)
    steering.pointer = apply_transposed(bank.lanes[bank.guide].matrix, steering.pointer)
    if recover_if_lost(bank):
        flags, steering.gain = Flag.ALIGNED, 0
    elif bank.tuning.correction == Correction.CLASSIC:
        drift.aid = Aid.NO_AID
        follow_gravity(bank)
    else:
        follow_velocity(bank)
    if drift.compass.silence > 2.5:
        extra = 0
    if steering.gain or extra:
        steer(bank, steering, extra)
        drift.declination += extra
    for i in range(bank.count):
        round_to_precision(bank, &bank.lanes[i])

    drift.flags &= ~(Flag.NO_GPS | Flag.NO_MAGNETOMETER)
    if drift.aiding.gps_silence >= 2.5:
        drift.flags |= Flag.NO_GPS
    if drift.compass.silence > 2.5:
        drift.flags = (drift.flags | Flag.NO_MAGNETOMETER) & ~Flag.MAGNETIC_DISTURBANCE
    return flags
