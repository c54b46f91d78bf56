"""The velocities that the filter's own is compared with, and the choice between them."""

from libc.math cimport cos, isfinite, sin
from libc.string cimport memset

from cy_core.estimator cimport drag, kalman, rest
from cy_core.estimator.kalman cimport COURSE, TILT, VELOCITY, WIND, Vector, pair_variance, variance_along
from cy_core.estimator.parameters cimport Parameters
from cy_core.estimator.state cimport TRAIL, UNKNOWN_SPEED, Aid, Drift, looseness, nose_of
from cy_core.normalizers.geometry cimport apply, root, square, squared_size, turned


cdef void take_fix(
    Aiding* aiding, double fix_type, double speed, double course, double stamp, double now, double lag
) noexcept nogil:
    """`now` is the IMU's stamp at the last correction, which the ages count from."""
    if not (fix_type >= 3 and 0 <= speed < 655 and isfinite(course)):  # 655.35 means unknown
        return
    if course > 6.29 and speed > 0.5:  # and so does a course past a full turn
        return
    if stamp == aiding.gps_stamp and stamp != 0:  # the autopilot repeats its last fix
        return
    cdef bint same_clock = -3 < now - stamp < 1
    aiding.gps = Vec2(speed * cos(course), speed * sin(course))
    aiding.gps_stamp, aiding.gps_silence, aiding.gps_unused = stamp, 0, True
    aiding.gps_age = lag + (now - stamp if same_clock else 0)


cdef void let_pass(Aiding* aiding, double dt, Vec2 gained) noexcept nogil:
    cdef int i
    for i in range(TRAIL - 1, 0, -1):
        aiding.gained[i], aiding.lasted[i] = aiding.gained[i - 1], aiding.lasted[i - 1]
    aiding.gained[0], aiding.lasted[0] = gained, dt
    aiding.gps_age += dt
    aiding.gps_silence += dt
    aiding.airspeed_silence += dt


cdef Vec2 gained_since_fix(const Aiding* aiding) noexcept nogil:
    cdef Vec2 total = Vec2(0, 0)
    cdef double share, left = aiding.gps_age
    cdef int i = 0
    while i < TRAIL and left > 0 and aiding.lasted[i] > 0:
        share = min(1.0, left / aiding.lasted[i])
        total = Vec2(total.x + share * aiding.gained[i].x, total.y + share * aiding.gained[i].y)
        left -= aiding.lasted[i]
        i += 1
    return total


cdef inline bint has_airspeed(const Bank* bank) noexcept nogil:
    return bank.drift.aiding.airspeed_silence < bank.parameters.longest_silence


cdef double flying_speed(const Bank* bank) noexcept nogil:
    """Of an aeroplane in flight: through the air if that is known, else over the ground. Otherwise 0."""
    cdef double speed = 0
    if has_airspeed(bank):
        speed = bank.drift.aiding.airspeed
    elif has_gps(bank):
        speed = root(squared_size(bank.drift.aiding.gps))
    return speed if bank.tuning.winged and speed > bank.parameters.least_flying_speed else 0


cdef bint is_known_to_move(const Bank* bank) noexcept nogil:
    cdef double speed2 = squared_size(bank.drift.aiding.gps) if has_gps(bank) else 0
    return speed2 > square(bank.parameters.rest_speed) or flying_speed(bank) > 0


cdef void choose_aid(Bank* bank, bint resting) noexcept nogil:
    cdef Drift* drift = &bank.drift
    cdef Aid aid = Aid.NO_AID
    if has_gps(bank):
        aid = Aid.GPS
    elif flying_speed(bank):
        aid = Aid.AIRSPEED
    elif resting and not (bank.tuning.on_rotors and drift.aid == Aid.ROTOR_DRAG):  # a cruise can be as steady
        aid = Aid.REST
    elif bank.tuning.on_rotors:
        aid = Aid.ROTOR_DRAG
    if aid == drift.aid:
        return
    # Each aid has its own zero, so the velocity starts afresh and the hand-over leaves the tilt alone.
    if aid == Aid.ROTOR_DRAG:
        kalman.forget(&drift.kalman, WIND, 2, square(bank.parameters.wind))
        drift.estimate.wind, drift.gusts.started = Vec2(0, 0), False
    if not (drift.aid == Aid.REST and (aid == Aid.NO_AID or aid == Aid.ROTOR_DRAG)):
        kalman.forget(&drift.kalman, VELOCITY, 3, UNKNOWN_SPEED)
    drift.aid = aid


cdef void measure_velocity(Bank* bank, Vec2 velocity, Vec2 gps, double variance) noexcept nogil:
    """`gps` is the fix that `velocity` was turned from, or zero.

    One wild velocity is the aid's fault, and is trusted less. A run of them is the attitude's.
    """
    cdef const Parameters* tuned = &bank.parameters
    cdef Drift* drift = &bank.drift
    cdef Vec2 error = Vec2(velocity.x - drift.estimate.velocity.x, velocity.y - drift.estimate.velocity.y)
    cdef Vector along_x, along_y
    memset(along_x, 0, sizeof(Vector))
    memset(along_y, 0, sizeof(Vector))
    along_x[<int>VELOCITY], along_x[<int>COURSE], along_x[COURSE + 1] = 1, -gps.x, gps.y
    along_y[VELOCITY + 1], along_y[<int>COURSE], along_y[COURSE + 1] = 1, -gps.y, -gps.x
    variance *= looseness(&bank.tuning)
    cdef double expected = variance_along(&drift.kalman, along_x) + variance_along(&drift.kalman, along_y)
    cdef double surprise = squared_size(error) / (expected + 2 * variance)
    drift.misfit += tuned.misfit_share * (min(surprise, tuned.largest_misfit) - drift.misfit)
    if drift.misfit > tuned.lost_above:
        kalman.add_noise(&drift.kalman, TILT, 2, square(tuned.lost_tilt))
        kalman.add_noise(&drift.kalman, VELOCITY, 2, square(tuned.lost_speed))
        kalman.add_noise(&drift.kalman, COURSE, 2, square(tuned.lost_course))
    variance *= max(1.0, surprise / tuned.outlier_above)
    kalman.measure(&drift.kalman, along_x, error.x, variance)
    kalman.measure(&drift.kalman, along_y, error.y, variance)


cdef void measure_course_length(Bank* bank) noexcept nogil:
    """`course` is a pure turn, so its length is 1. That helps once its direction is roughly known."""
    cdef Vec2 course = bank.drift.estimate.course
    cdef double size = root(squared_size(course)), doubt = pair_variance(&bank.drift.kalman, COURSE)
    cdef Vector slopes
    if doubt < 0.1 * size * size:
        memset(slopes, 0, sizeof(Vector))
        slopes[<int>COURSE], slopes[COURSE + 1] = course.x / size, course.y / size
        doubt += square(bank.parameters.course_length_noise)
        kalman.measure(&bank.drift.kalman, slopes, 1 - size, doubt)


cdef Vec2 level_nose(const Bank* bank) noexcept nogil:
    """The level part of the nose's direction, in the filter's axes."""
    cdef Vec3 nose = apply(bank.lanes[bank.guide].matrix, nose_of(&bank.tuning))
    return turned(Vec2(nose.x, nose.y), Vec2(bank.drift.axes.x, -bank.drift.axes.y))


cdef void guess_course(Bank* bank) noexcept nogil:
    """An aeroplane goes roughly where its nose points, which says more than a compass at an unknown tilt."""
    cdef Drift* drift = &bank.drift
    cdef Vec2 nose = level_nose(bank), gps = drift.aiding.gps
    cdef double size = root(squared_size(nose) * squared_size(gps))
    if squared_size(nose) > 0.5 and squared_size(gps) > square(bank.parameters.least_flying_speed):
        drift.estimate.course = turned(nose, Vec2(gps.x / size, -gps.y / size))
        kalman.forget(&drift.kalman, COURSE, 2, square(bank.parameters.nose_course_doubt))
        kalman.forget(&drift.kalman, VELOCITY, 2, UNKNOWN_SPEED)


cdef void measure_gps(Bank* bank) noexcept nogil:
    cdef Drift* drift = &bank.drift
    if bank.tuning.winged and drift.course_is_fresh:
        guess_course(bank)
    cdef Vec2 then = turned(drift.aiding.gps, drift.estimate.course), gained = gained_since_fix(&drift.aiding)
    drift.aiding.gps_unused = drift.course_is_fresh = False
    measure_velocity(
        bank, Vec2(then.x + gained.x, then.y + gained.y), drift.aiding.gps,
        square(bank.parameters.gps_noise) + square(bank.parameters.gps_timing) * squared_size(gained),
    )
    measure_course_length(bank)


cdef void measure_airspeed(Bank* bank) noexcept nogil:
    cdef Vec2 nose = level_nose(bank)
    cdef double speed = bank.drift.aiding.airspeed
    measure_velocity(
        bank, Vec2(speed * nose.x, speed * nose.y), Vec2(0, 0),
        square(bank.parameters.airspeed_noise) / bank.interval.time,
    )


cdef double speed_density(Bank* bank) noexcept nogil:
    """How loosely the level velocity is held to zero: the further it has strayed, the more so."""
    cdef const Parameters* tuned = &bank.parameters
    cdef Drift* drift = &bank.drift
    if drift.aid == Aid.REST:
        return square(tuned.speed_at_rest)
    cdef double faded = drift.peak_speed2 * (1 - min(1.0, bank.interval.time / tuned.straying_time))
    cdef double speed = tuned.speed_in_hand, straying = tuned.straying_in_hand
    drift.peak_speed2 = max(square(drift.estimate.velocity.x) + square(drift.estimate.velocity.y), faded)
    if drift.aid == Aid.ROTOR_DRAG:
        speed, straying = tuned.speed_on_rotors, tuned.straying_on_rotors
    elif bank.tuning.travels and (bank.tuning.armed or bank.tuning.winged):
        speed, straying = tuned.speed_in_vehicle, tuned.straying_in_vehicle
    elif bank.tuning.travels:
        straying = tuned.straying_disarmed
    return min(square(tuned.loosest_speed), square(speed) + straying * drift.peak_speed2)


cdef double climb_density(const Bank* bank) noexcept nogil:
    cdef const Parameters* tuned = &bank.parameters
    if bank.drift.aid == Aid.REST:
        return square(tuned.speed_at_rest)
    if bank.drift.aid == Aid.GPS or bank.drift.aid == Aid.AIRSPEED:
        return square(tuned.loosest_speed)
    cdef double climb2 = square(bank.drift.estimate.velocity.z)
    if bank.tuning.travels:
        return square(tuned.climb_in_vehicle) + tuned.straying_in_vehicle * climb2
    return square(tuned.climb_in_hand) + tuned.straying_in_hand * climb2


cdef bint compare_with_aids(Bank* bank, const Motion* motion, Vec3 field) noexcept nogil:
    """Make the interval's measurements. Returns whether any was of the level velocity."""
    cdef Drift* drift = &bank.drift
    cdef Vec3 velocity = drift.estimate.velocity
    cdef double per_interval = looseness(&bank.tuning) / motion.time, variance
    cdef bint resting = rest.is_resting(bank, field, is_known_to_move(bank))
    choose_aid(bank, resting)
    rest.measure_gyro_bias(bank, resting)
    kalman.measure_state(&drift.kalman, VELOCITY + 2, -velocity.z, per_interval * climb_density(bank))
    if drift.aid == Aid.GPS:
        # What was gained since a fix from before the last alignment is not known.
        if not drift.aiding.gps_unused or drift.aiding.gps_age > drift.age:
            return False
        measure_gps(bank)
    elif drift.aid == Aid.AIRSPEED:
        measure_airspeed(bank)
    else:
        if drift.aid == Aid.ROTOR_DRAG:
            drag.measure_drag(bank, motion)
        variance = per_interval * speed_density(bank)
        kalman.measure_state(&drift.kalman, VELOCITY, -velocity.x, variance)
        kalman.measure_state(&drift.kalman, VELOCITY + 1, -velocity.y, variance)
    return True
