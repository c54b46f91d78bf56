"""Turns the attitudes that an autopilot reports into the IMU's axes, in which the lanes run.

ArduPilot reports the airframe's attitude, which AHRS_TRIM turns from the IMU's. Its Euler angles on a Plane
are moreover a view for the pilot. In a hover that view is pitched by Q_TRIM_PITCH, and on a tailsitter by
90° more. Otherwise ATTITUDE, but not the onboard log's ATT, has PTCH_TRIM_DEG taken off its pitch.
"""

from libc.math cimport M_PI, NAN, asin, fabs, isfinite, isnan

from cy_core.normalizers.geometry cimport (
    apply, dot, from_euler, from_quaternion, is_zero, length, product, scale, squared_norm,
)

cdef double GRAVITY = 9.80665
cdef double CLEAR_LEAD = 0.3  # in the cosine of the angle from down, of one view over the other
cdef double RECOGNISED_AFTER = 2.0  # seconds; longer than a launch, which also pushes along the nose
cdef double LEAST_TOLD_TRIM = M_PI / 180  # an accelerometer cannot tell whether a smaller one was applied
cdef double FEWEST_CALM_MOMENTS = 5


cdef void set_trim(Axes* axes, double roll, double pitch) noexcept nogil:
    cdef Mat3 m = from_euler(roll, pitch, 0)
    axes.is_trimmed, axes.to_airframe = roll != 0 or pitch != 0, m
    axes.to_imu = Mat3(Vec3(m.x.x, m.y.x, m.z.x), Vec3(m.x.y, m.y.y, m.z.y), Vec3(m.x.z, m.y.z, m.z.z))


cdef bint find_view(Axes* axes, Vec3 reported, const Down* down) noexcept nogil:
    """Decide whether a tailsitter shows its hover view. False while that is in doubt.

    The view changes at the end of a transition, which no message marks, but it is 90° from the other.
    """
    cdef double size = length(down.force)
    cdef Vec3 by_force = scale(-1 / size, apply(axes.to_airframe, down.force))
    cdef Vec3 turned = Vec3(-reported.z, reported.y, reported.x)
    if axes.tailsitter == MAYBE_A_TAILSITTER:
        if not (dot(turned, by_force) > 0.9 and by_force.x < -0.7 and fabs(size / GRAVITY - 1) < 0.3):
            axes.seems_turned_since = NAN
            return True
        if isnan(axes.seems_turned_since):
            axes.seems_turned_since = down.time
        if not (axes.hovers or down.time - axes.seems_turned_since > RECOGNISED_AFTER):
            return False
        axes.tailsitter, axes.shows_hover_view = A_TAILSITTER, True
        return True

    cdef Vec3 known = by_force if is_zero(down.by_lanes) else apply(axes.to_airframe, down.by_lanes)
    cdef double lead = dot(turned, known) - dot(reported, known)
    if fabs(lead) > CLEAR_LEAD:
        axes.shows_hover_view = lead > 0
    return True


cdef bint has_pitch_trim(Axes* axes, const Sighting* sighting, const Down* down) noexcept nogil:
    """As ArduPlane 4.6 has it, unless the accelerometer clearly says otherwise in calm moments."""
    cdef bint expected = sighting.is_framed and axes.attitude_has_pitch_trim
    cdef Vec3 force = apply(axes.to_airframe, down.force)
    cdef double size = length(force)
    if fabs(size / GRAVITY - 1) < 0.03 and down.rate < 0.05:
        axes.calm_excess += asin(force.x / size) - sighting.values[1]
        axes.calm_moments += 1
    if fabs(axes.pitch_trim) < LEAST_TOLD_TRIM or axes.calm_moments < FEWEST_CALM_MOMENTS:
        return expected
    cdef double share = axes.calm_excess / axes.calm_moments / axes.pitch_trim
    return True if fabs(share - 1) < 0.25 else False if fabs(share) < 0.25 else expected


cdef bint in_imu_axes(Axes* axes, const Sighting* sighting, const Down* down, Mat3* attitude) noexcept nogil:
    """The sighting as a matrix. False if it is no rotation, or if its view is in doubt."""
    cdef const double* v = &sighting.values[0]
    cdef Mat3 m = (
        from_quaternion(v[0], v[1], v[2], v[3]) if sighting.is_quaternion else from_euler(v[0], v[1], v[2])
    )
    if not isfinite(squared_norm(m)):
        return False
    if axes.is_arduplane and not (sighting.is_quaternion or sighting.is_truth):
        if axes.tailsitter != NOT_A_TAILSITTER and not find_view(axes, m.z, down):
            return False
        if axes.shows_hover_view:
            m = product(m, from_euler(0, M_PI / 2 + axes.hover_trim, 0))
        elif axes.hovers and axes.tailsitter != A_TAILSITTER:
            m = product(m, from_euler(0, axes.hover_trim, 0))
        elif axes.pitch_trim and has_pitch_trim(axes, sighting, down):
            m = from_euler(v[0], v[1] + axes.pitch_trim, v[2])
    attitude[0] = product(m, axes.to_airframe) if axes.is_trimmed and not sighting.is_truth else m
    return True
