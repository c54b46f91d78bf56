"""The correction of heading. It turns the lanes only about the vertical, so it cannot move the tilt."""

from libc.math cimport cos, fabs, sin

from cy_core.estimator cimport kalman
from cy_core.estimator.aiding cimport Aid, turn_trail
from cy_core.estimator.drag cimport turn_drag
from cy_core.normalizers.geometry cimport (
    Vec2, apply, apply_transposed, bearing_error, dot, root, square, squared_size, turned,
)
from cy_core.estimator.kalman cimport BIAS, course_doubt, tilt_doubt
from cy_core.estimator.lanes cimport steer_lanes
from cy_core.normalizers.lane cimport Lane
from cy_core.rows cimport Flag
from cy_core.estimator.state cimport Compass, Correction, Drift
from cy_core.estimator.tilt cimport angle_noise

cdef double COMPASS_NOISE = 0.05  # rad × √s
cdef double COMPASS_LAG = 0.3  # s × √s: a compass is late, which shows as an error in a steady spin
cdef double LONGEST_SILENCE = 2.5  # seconds, after which there is no magnetometer
cdef double LARGEST_DISPUTE = 0.35  # radians between the compass and GPS, beyond which GPS is believed


cdef struct Steering:  # what the heading is turned towards
    Vec3 pointer  # a direction in body axes
    Vec2 bearing  # where it should point
    double gain


cdef enum Field:
    EARTHS
    UNSURE
    DISTURBED


cdef inline bint is_near(Vec2 field, Vec2 other, double share) noexcept nogil:
    return squared_size(Vec2(field.x - other.x, field.y - other.y)) < square(share) * squared_size(other)


cdef inline void follow(Vec2* mean, Vec2 field, double share) noexcept nogil:
    mean[0] = Vec2(mean.x + share * (field.x - mean.x), mean.y + share * (field.y - mean.y))


cdef inline Field judge_field(Compass* compass, Vec3 measured, double dt, double rate) noexcept nogil:
    """`measured` is in earth axes. The first second after `known_for` is cleared sets the standard."""
    cdef Vec2 field = Vec2(root(measured.x * measured.x + measured.y * measured.y), measured.z)
    cdef double tolerance = 0.1
    if compass.known_for < 1 or is_near(field, compass.usual, tolerance):
        compass.clean_for = compass.clean_for + dt if compass.known_for >= 1 else 1
        compass.known_for += dt
        compass.rival_for = 0
        follow(&compass.usual, field, dt / min(compass.known_for, 30.0))
        return EARTHS if compass.clean_for >= 0.3 else UNSURE

    compass.clean_for = 0
    if is_near(field, compass.rival, tolerance):
        # A magnet on the vehicle looks steady too, but only until the vehicle turns.
        compass.rival_for += dt if rate > 0.3 else 0.25 * dt
        follow(&compass.rival, field, dt / 5)
    else:
        compass.rival, compass.rival_for = field, 0
    if compass.rival_for > min(20.0, 2 + compass.known_for):
        compass.usual, compass.known_for = compass.rival, compass.rival_for
    # In a fast turn, a compass that is merely late looks disturbed.
    return UNSURE if is_near(field, compass.usual, tolerance + 0.15 * rate) else DISTURBED


cdef inline double error_of(const Steering* steering, const Lane* lane) noexcept nogil:
    return bearing_error(lane.matrix, steering.pointer, steering.bearing)


cdef double compass_gain(Bank* bank, double dt) noexcept nogil:
    """A Kalman filter on heading alone. In calm flight it settles to dt / `heading_time`."""
    cdef Drift* drift = &bank.drift
    if not drift.heading_doubt:
        drift.heading_doubt = 1
        return 1
    cdef double density = square(COMPASS_NOISE) + square(COMPASS_LAG * drift.spin)
    if bank.tuning.correction == Correction.VELOCITY_LOOP:
        density += 8 * tilt_doubt(&drift.kalman)  # a steep field turns tilt errors into heading errors
    cdef double gain = drift.heading_doubt / (drift.heading_doubt + density / dt)
    drift.heading_doubt *= 1 - gain
    return gain


cdef void let_heading_drift(Bank* bank) noexcept nogil:
    cdef Drift* drift = &bank.drift
    cdef double dt = bank.interval.time, density = square(COMPASS_NOISE / bank.tuning.heading_time)
    cdef double yaw_rate = dot(bank.interval.attitude.z, bank.interval.rate) / (dt * dt)
    drift.spin += min(1.0, dt / 0.3) * (yaw_rate - drift.spin)
    if bank.tuning.correction == Correction.VELOCITY_LOOP:
        density += 3 * drift.kalman.covariance[BIAS + 2][BIAS + 2] + 0.02 * tilt_doubt(&drift.kalman)
    if drift.heading_doubt:
        drift.heading_doubt += dt * density + angle_noise(bank)


cdef Steering by_compass(Bank* bank, Vec3 field) noexcept nogil:
    cdef Drift* drift = &bank.drift
    cdef double dt = min(1.0, drift.compass.silence + bank.interval.time)
    cdef Steering steering = Steering(field, Vec2(1, 0), 0)
    if not bank.interval.field_samples:
        drift.compass.silence += bank.interval.time
        return steering
    drift.compass.silence = 0
    if drift.flags & Flag.SETTLING and drift.compass.known_for < 2:
        drift.compass.known_for = 0  # the dip means little until the tilt is right
    cdef Field verdict = judge_field(
        &drift.compass, apply(bank.lanes[bank.guide].matrix, field), dt,
        root(bank.interval.rate2 / bank.interval.time),
    )
    if verdict == Field.DISTURBED:
        drift.flags |= Flag.MAGNETIC_DISTURBANCE
    elif verdict == Field.EARTHS:
        drift.flags &= ~Flag.MAGNETIC_DISTURBANCE
        if drift.declination:
            steering.bearing = Vec2(cos(drift.declination), sin(drift.declination))
        steering.gain = compass_gain(bank, dt)
    return steering


cdef Steering choose_steering(Bank* bank, Vec3 field) noexcept nogil:
    """The magnetometer while it sees the earth's field, else the heading that GPS has revealed."""
    cdef Drift* drift = &bank.drift
    cdef const Lane* guide = &bank.lanes[bank.guide]
    cdef Steering compass = by_compass(bank, field)
    drift.flags &= ~Flag.NO_MAGNETOMETER
    if drift.compass.silence > LONGEST_SILENCE:
        drift.flags = (drift.flags | Flag.NO_MAGNETOMETER) & ~Flag.MAGNETIC_DISTURBANCE
    if drift.aid != Aid.GPS or course_doubt(&drift.kalman) > square(0.07):
        return compass

    cdef Vec3 north = apply_transposed(guide.matrix, Vec3(drift.course.x, drift.course.y, 0))
    cdef Steering gps = Steering(north, Vec2(1, 0), min(1.0, bank.interval.time))
    if compass.gain and bank.interval.rate2 < square(0.5) * bank.interval.time:  # or it may just be late
        if fabs(error_of(&compass, guide) - error_of(&gps, guide)) > LARGEST_DISPUTE:
            drift.flags |= Flag.MAGNETIC_DISTURBANCE
    return gps if drift.flags & (Flag.NO_MAGNETOMETER | Flag.MAGNETIC_DISTURBANCE) else compass


cdef void turn_axes(Bank* bank, Vec2 turn) noexcept nogil:
    """Turn all that is kept in the lanes' axes along with them, so that the tilt loop never notices."""
    cdef Drift* drift = &bank.drift
    cdef Vec2 level = turned(Vec2(drift.mean_force.x, drift.mean_force.y), turn)
    drift.mean_force.x, drift.mean_force.y = level.x, level.y
    drift.course = turned(drift.course, turn)
    turn_trail(&drift.aiding, turn)
    turn_drag(&drift.drag, turn)
    kalman.turn_axes(&drift.kalman, turn)


cdef void follow_north(Bank* bank, Vec3 field) noexcept nogil:
    """`field` is the interval's mean magnetic field, in today's body axes."""
    let_heading_drift(bank)
    cdef Steering steering = choose_steering(bank, field)
    cdef double news = bank.tuning.declination - bank.drift.declination
    if bank.drift.flags & Flag.NO_MAGNETOMETER:
        news = 0
    if not (steering.gain or news):
        return
    turn_axes(bank, steer_lanes(bank, steering.pointer, steering.bearing, steering.gain, news))
    bank.drift.declination += news
