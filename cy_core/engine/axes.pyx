"""Turns the attitudes that an autopilot reports into the IMU's axes, in which the lanes run.

ArduPilot reports the airframe's attitude, which AHRS_TRIM turns from the IMU's. Its Euler angles on a Plane
are moreover a view for the pilot. In a hover that view is pitched by Q_TRIM_PITCH, and on a tailsitter by
90° more. Otherwise ATTITUDE, but not the onboard log's ATT, has PTCH_TRIM_DEG taken off its pitch.
"""

from libc.math cimport M_PI, NAN, asin, fabs, isfinite, isnan

from cy_core.normalizers.geometry cimport (
    add, apply, dot, from_euler, from_quaternion, length, product, scale, squared_norm,
)

cdef double GRAVITY = 9.80665
cdef double CLEAR_LEAD = 0.3  # in the cosine of the angle from down, of one view over the other
cdef double AGREES = 0.98  # the cosine of 11°
cdef double RECOGNISED_AFTER = 2.0  # seconds; longer than a launch, which also pushes along the nose
cdef double LEAST_TOLD_TRIM = M_PI / 180  # an accelerometer cannot tell whether a smaller one was applied
cdef int FEWEST_STANDSTILLS = 5
cdef double LEAST_SPREAD = 3e-4  # rad², summed: a degree once, or a third of one ten times


cdef void set_trim(Axes* axes, double roll, double pitch) noexcept nogil:
    cdef Mat3 m = from_euler(roll, pitch, 0)
    axes.is_trimmed, axes.to_airframe = roll != 0 or pitch != 0, m
    axes.trim = Vec3(roll, pitch, 0)
    axes.to_imu = Mat3(Vec3(m.x.x, m.y.x, m.z.x), Vec3(m.x.y, m.y.y, m.z.y), Vec3(m.x.z, m.y.z, m.z.z))


cdef bint find_view(Axes* axes, Vec3 reported, const Clues* clues) noexcept nogil:
    """Decide whether a tailsitter shows its hover view. False while that is in doubt.

    The view changes at the end of a transition, which no message marks, but it is 90° from the other.
    """
    cdef double size = length(clues.force)
    cdef Vec3 by_force = scale(-1 / size, apply(axes.to_airframe, clues.force))
    cdef Vec3 turned = Vec3(-reported.z, reported.y, reported.x)
    cdef Vec3 by_lanes = apply(axes.to_airframe, clues.lanes.z)
    cdef bint can_tell = clues.lanes_are_settled and axes.tailsitter == MAYBE_A_TAILSITTER
    cdef bint is_turned = dot(turned, by_lanes) > AGREES and dot(reported, by_lanes) < CLEAR_LEAD
    if can_tell and axes.has_agreed and is_turned:
        axes.tailsitter = A_TAILSITTER  # nothing else turns the view by 90° between two messages
    axes.has_agreed = can_tell and dot(reported, by_lanes) > AGREES
    if axes.tailsitter == MAYBE_A_TAILSITTER:
        if not (dot(turned, by_force) > 0.9 and by_force.x < -0.7 and fabs(size / GRAVITY - 1) < 0.3):
            axes.seems_turned_since = NAN
            return True
        if isnan(axes.seems_turned_since):
            axes.seems_turned_since = clues.time
        if not (axes.hovers or clues.time - axes.seems_turned_since > RECOGNISED_AFTER):
            return False
        axes.tailsitter, axes.shows_hover_view = A_TAILSITTER, True
        return True

    cdef Vec3 known = by_lanes if clues.lanes_are_settled else by_force
    cdef double lead = dot(turned, known) - dot(reported, known)
    if fabs(lead) > CLEAR_LEAD:
        axes.shows_hover_view = lead > 0
    return True


cdef bint has_pitch_trim(Axes* axes, const Sighting* sighting, const Clues* clues) noexcept nogil:
    """As ArduPlane 4.6 has it, unless at a standstill the accelerometer nearly always says otherwise."""
    cdef bint expected = sighting.is_framed != 0 and axes.attitude_has_pitch_trim
    cdef Vec3 force = apply(axes.to_airframe, clues.force)
    cdef double size = length(force), excess
    if clues.is_still and fabs(size / GRAVITY - 1) < 0.03 and fabs(force.x) < 0.5 * size:
        excess = asin(force.x / size) - sighting.values[1] - (0 if expected else axes.pitch_trim)
        axes.standstills += 1
        axes.contradictions += fabs(excess) < 0.25 * fabs(axes.pitch_trim)
    if fabs(axes.pitch_trim) < LEAST_TOLD_TRIM or axes.standstills < FEWEST_STANDSTILLS:
        return expected
    return expected != (axes.contradictions > 0.8 * axes.standstills)


cdef inline Vec3 small_turn(Mat3 to, Mat3 start) noexcept nogil:
    """In earth axes."""
    return scale(0.5, Vec3(
        dot(to.z, start.y) - dot(to.y, start.z), dot(to.x, start.z) - dot(to.z, start.x),
        dot(to.y, start.x) - dot(to.x, start.y),
    ))


cdef Mat3 without_trim(Axes* axes, Vec3 angles, Mat3 airframe, const Clues* clues) noexcept nogil:
    """ArduPilot's EKF subtracts the trim from its Euler angles, and its DCM turns by it. The two agree when
    level. Nothing says which one is in use, but in a bank only the right reading moves with the gyro.
    """
    cdef Mat3 added = from_euler(angles.x + axes.trim.x, angles.y + axes.trim.y, angles.z)
    cdef Mat3 turned = product(airframe, axes.to_airframe)
    cdef Vec3 other = small_turn(turned, added), lanes = small_turn(clues.lanes, added)
    cdef Fit* fit = &axes.fit
    if clues.lanes_are_settled and dot(lanes, lanes) < 0.1:
        fit.count += 1
        fit.other, fit.lanes = add(fit.other, other), add(fit.lanes, lanes)
        fit.other2 += dot(other, other)
        fit.both += dot(other, lanes)
    if not fit.count:
        return added
    cdef double spread = fit.other2 - dot(fit.other, fit.other) / fit.count
    cdef double shared = fit.both - dot(fit.other, fit.lanes) / fit.count
    return turned if spread > LEAST_SPREAD and shared > 0.5 * spread else added


cdef bint in_imu_axes(Axes* axes, const Sighting* sighting, const Clues* clues, Mat3* result) noexcept nogil:
    """The sighting as a matrix. False if it is no rotation, or if its view is in doubt."""
    cdef const double* v = &sighting.values[0]
    cdef Vec3 angles = Vec3(v[0], v[1], v[2])
    cdef bint has_angles = not sighting.is_quaternion
    cdef Mat3 m = from_euler(v[0], v[1], v[2]) if has_angles else from_quaternion(v[0], v[1], v[2], v[3])
    if not isfinite(squared_norm(m)):
        return False
    if axes.is_arduplane and has_angles and not sighting.is_truth:
        if axes.tailsitter != NOT_A_TAILSITTER and not find_view(axes, m.z, clues):
            return False
        if axes.shows_hover_view:
            m, has_angles = product(m, from_euler(0, M_PI / 2 + axes.hover_trim, 0)), False
        elif axes.hovers and axes.tailsitter != A_TAILSITTER:
            m, has_angles = product(m, from_euler(0, axes.hover_trim, 0)), False
        elif axes.pitch_trim and has_pitch_trim(axes, sighting, clues):
            angles.y += axes.pitch_trim
            m = from_euler(angles.x, angles.y, angles.z)
    if axes.is_trimmed and not sighting.is_truth:
        m = without_trim(axes, angles, m, clues) if has_angles else product(m, axes.to_airframe)
    result[0] = m
    return True
