"""The velocities that the filter's own is compared with, and the choice between them."""

from libc.math cimport cos, isfinite, sin
from libc.string cimport memset

from cy_core.estimator cimport drag, kalman, rest
from cy_core.estimator.kalman cimport COURSE, TILT, VELOCITY, WIND, Vector, pair_variance, variance_along
from cy_core.estimator.parameters cimport Parameters
from cy_core.estimator.state cimport TRAIL, UNKNOWN_SPEED, Aid, Drift, looseness, nose_of
from cy_core.mavlink.records cimport FIX_3D, UNKNOWN_SPEED_FROM
from cy_core.normalizers.geometry cimport apply, root, square, squared_size, turned

cdef double UNKNOWN_COURSE_FROM = 6.29  # rad; MAVLink sends more than a full turn for an unknown course


cdef void take_fix(
    Ahrs* ahrs, double fix_type, double speed, double course, double stamp, double lag
) noexcept nogil:
    cdef const Parameters* tuned = &ahrs.parameters
    cdef Aiding* aiding = &ahrs.drift.aiding
    cdef double now = ahrs.corrected_at  # which the ages count from
    if not (fix_type >= FIX_3D and 0 <= speed < UNKNOWN_SPEED_FROM and isfinite(course)):
        return
    if course > UNKNOWN_COURSE_FROM and speed > tuned.course_matters_above:
        return
    if stamp == aiding.gps_stamp and stamp != 0:  # the autopilot repeats its last fix
        return
    cdef bint same_clock = -tuned.fix_ahead < now - stamp < tuned.fix_behind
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


cdef inline bint has_airspeed(const Ahrs* ahrs) noexcept nogil:
    return ahrs.drift.aiding.airspeed_silence < ahrs.parameters.longest_silence


cdef double flying_speed(const Ahrs* ahrs) noexcept nogil:
    """Of an aeroplane in flight: through the air if that is known, else over the ground. Otherwise 0."""
    cdef double speed = 0
    if has_airspeed(ahrs):
        speed = ahrs.drift.aiding.airspeed
    elif has_gps(ahrs):
        speed = root(squared_size(ahrs.drift.aiding.gps))
    return speed if ahrs.tuning.winged and speed > ahrs.parameters.least_flying_speed else 0


cdef bint is_known_to_move(const Ahrs* ahrs) noexcept nogil:
    cdef double speed2 = squared_size(ahrs.drift.aiding.gps) if has_gps(ahrs) else 0
    return speed2 > square(ahrs.parameters.rest_speed) or flying_speed(ahrs) > 0


cdef void choose_aid(Ahrs* ahrs, bint resting) noexcept nogil:
    cdef Drift* drift = &ahrs.drift
    cdef Aid aid = Aid.NO_AID
    if has_gps(ahrs):
        aid = Aid.GPS
    elif flying_speed(ahrs):
        aid = Aid.AIRSPEED
    elif resting and not (ahrs.tuning.on_rotors and drift.aid == Aid.ROTOR_DRAG):  # a cruise can be as steady
        aid = Aid.REST
    elif ahrs.tuning.on_rotors:
        aid = Aid.ROTOR_DRAG
    if aid == drift.aid:
        return
    # Each aid has its own zero, so the velocity starts afresh and the hand-over leaves the tilt alone.
    if aid == Aid.ROTOR_DRAG:
        kalman.forget(&drift.kalman, WIND, 2, square(ahrs.parameters.wind))
        drift.estimate.wind, drift.gusts.started = Vec2(0, 0), False
    if not (drift.aid == Aid.REST and (aid == Aid.NO_AID or aid == Aid.ROTOR_DRAG)):
        kalman.forget(&drift.kalman, VELOCITY, 3, UNKNOWN_SPEED)
    drift.aid = aid


cdef void measure_velocity(Ahrs* ahrs, Vec2 velocity, Vec2 gps, double variance) noexcept nogil:
    """`gps` is the fix that `velocity` was turned from, or zero.

    One wild velocity is the aid's fault, and is trusted less. A run of them is the attitude's.
    """
    cdef const Parameters* tuned = &ahrs.parameters
    cdef Drift* drift = &ahrs.drift
    cdef Vec2 error = Vec2(velocity.x - drift.estimate.velocity.x, velocity.y - drift.estimate.velocity.y)
    cdef Vector along_x, along_y
    memset(along_x, 0, sizeof(Vector))
    memset(along_y, 0, sizeof(Vector))
    along_x[<int>VELOCITY], along_x[<int>COURSE], along_x[COURSE + 1] = 1, -gps.x, gps.y
    along_y[VELOCITY + 1], along_y[<int>COURSE], along_y[COURSE + 1] = 1, -gps.y, -gps.x
    variance *= looseness(&ahrs.tuning)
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


cdef void measure_course_length(Ahrs* ahrs) noexcept nogil:
    """`course` is a pure turn, so its length is 1. That helps once its direction is roughly known."""
    cdef Vec2 course = ahrs.drift.estimate.course
    cdef double size = root(squared_size(course)), doubt = pair_variance(&ahrs.drift.kalman, COURSE)
    cdef Vector slopes
    if doubt < ahrs.parameters.course_rough_below * size * size:
        memset(slopes, 0, sizeof(Vector))
        slopes[<int>COURSE], slopes[COURSE + 1] = course.x / size, course.y / size
        doubt += square(ahrs.parameters.course_length_noise)
        kalman.measure(&ahrs.drift.kalman, slopes, 1 - size, doubt)


cdef Vec2 level_nose(const Ahrs* ahrs) noexcept nogil:
    """The level part of the nose's direction, in the filter's axes."""
    cdef Vec3 nose = apply(ahrs.attitude, nose_of(&ahrs.tuning))
    return turned(Vec2(nose.x, nose.y), Vec2(ahrs.drift.axes.x, -ahrs.drift.axes.y))


cdef void guess_course(Ahrs* ahrs) noexcept nogil:
    """An aeroplane goes roughly where its nose points, which says more than a compass at an unknown tilt."""
    cdef Drift* drift = &ahrs.drift
    cdef Vec2 nose = level_nose(ahrs), gps = drift.aiding.gps
    cdef double size = root(squared_size(nose) * squared_size(gps))
    cdef bint is_level = squared_size(nose) > ahrs.parameters.level_nose_above
    if is_level and squared_size(gps) > square(ahrs.parameters.least_flying_speed):
        drift.estimate.course = turned(nose, Vec2(gps.x / size, -gps.y / size))
        kalman.forget(&drift.kalman, COURSE, 2, square(ahrs.parameters.nose_course_doubt))
        kalman.forget(&drift.kalman, VELOCITY, 2, UNKNOWN_SPEED)


cdef void measure_gps(Ahrs* ahrs) noexcept nogil:
    cdef Drift* drift = &ahrs.drift
    if ahrs.tuning.winged and drift.course_is_fresh:
        guess_course(ahrs)
    cdef Vec2 then = turned(drift.aiding.gps, drift.estimate.course), gained = gained_since_fix(&drift.aiding)
    drift.aiding.gps_unused = drift.course_is_fresh = False
    measure_velocity(
        ahrs, Vec2(then.x + gained.x, then.y + gained.y), drift.aiding.gps,
        square(ahrs.parameters.gps_noise) + square(ahrs.parameters.gps_timing) * squared_size(gained),
    )
    measure_course_length(ahrs)


cdef void measure_airspeed(Ahrs* ahrs) noexcept nogil:
    cdef Vec2 nose = level_nose(ahrs)
    cdef double speed = ahrs.drift.aiding.airspeed
    measure_velocity(
        ahrs, Vec2(speed * nose.x, speed * nose.y), Vec2(0, 0),
        square(ahrs.parameters.airspeed_noise) / ahrs.interval.time,
    )


cdef double speed_density(Ahrs* ahrs) noexcept nogil:
    """How loosely the level velocity is held to zero: the further it has strayed, the more so."""
    cdef const Parameters* tuned = &ahrs.parameters
    cdef Drift* drift = &ahrs.drift
    if drift.aid == Aid.REST:
        return square(tuned.speed_at_rest)
    cdef double faded = drift.peak_speed2 * (1 - min(1.0, ahrs.interval.time / tuned.straying_time))
    cdef double speed = tuned.speed_in_hand, straying = tuned.straying_in_hand
    drift.peak_speed2 = max(square(drift.estimate.velocity.x) + square(drift.estimate.velocity.y), faded)
    if drift.aid == Aid.ROTOR_DRAG:
        speed, straying = tuned.speed_on_rotors, tuned.straying_on_rotors
    elif ahrs.tuning.travels and (ahrs.tuning.armed or ahrs.tuning.winged):
        speed, straying = tuned.speed_in_vehicle, tuned.straying_in_vehicle
    elif ahrs.tuning.travels:
        straying = tuned.straying_disarmed
    return min(square(tuned.loosest_speed), square(speed) + straying * drift.peak_speed2)


cdef double climb_density(const Ahrs* ahrs) noexcept nogil:
    cdef const Parameters* tuned = &ahrs.parameters
    if ahrs.drift.aid == Aid.REST:
        return square(tuned.speed_at_rest)
    if ahrs.drift.aid == Aid.GPS or ahrs.drift.aid == Aid.AIRSPEED:
        return square(tuned.loosest_speed)
    cdef double climb2 = square(ahrs.drift.estimate.velocity.z)
    if ahrs.tuning.travels:
        return square(tuned.climb_in_vehicle) + tuned.straying_in_vehicle * climb2
    return square(tuned.climb_in_hand) + tuned.straying_in_hand * climb2


cdef void compare_with_aids(Ahrs* ahrs, const Delta* delta, Vec3 field) noexcept nogil:
    """Make the interval's measurements."""
    cdef Drift* drift = &ahrs.drift
    cdef Vec3 velocity = drift.estimate.velocity
    cdef double per_interval = looseness(&ahrs.tuning) / delta.time, variance
    cdef bint resting = rest.is_resting(ahrs, field, is_known_to_move(ahrs))
    choose_aid(ahrs, resting)
    rest.measure_gyro_bias(ahrs, resting)
    kalman.measure_state(&drift.kalman, VELOCITY + 2, -velocity.z, per_interval * climb_density(ahrs))
    if drift.aid == Aid.GPS:
        # What was gained since a fix from before the last alignment is not known.
        if drift.aiding.gps_unused and drift.aiding.gps_age <= drift.age:
            measure_gps(ahrs)
    elif drift.aid == Aid.AIRSPEED:
        measure_airspeed(ahrs)
    else:
        if drift.aid == Aid.ROTOR_DRAG:
            drag.measure_drag(ahrs, delta)
        variance = per_interval * speed_density(ahrs)
        kalman.measure_state(&drift.kalman, VELOCITY, -velocity.x, variance)
        kalman.measure_state(&drift.kalman, VELOCITY + 1, -velocity.y, variance)
