"""Turns the attitudes that an autopilot reports into the IMU's axes, in which the filter runs.

ArduPilot reports the airframe's attitude, which AHRS_TRIM turns from the IMU's. Its Euler angles on a Plane
are moreover a view for the pilot. In a hover that view is pitched by Q_TRIM_PITCH, and on a tailsitter by
90° more. Otherwise ATTITUDE, but not the onboard log's ATT, has PTCH_TRIM_DEG taken off its pitch.
"""

from libc.math cimport M_PI, NAN, asin, fabs, isfinite, isnan

from cy_core.engine.parameters cimport EngineParameters
from cy_core.normalizers.geometry cimport (
    GRAVITY, add, apply, dot, from_euler, from_quaternion, length, product, scale, squared_norm,
)

from cy_core.engine.parameters import PARAMETERS

cdef EngineParameters tuned = PARAMETERS


cdef void set_trim(Axes* axes, double roll, double pitch) noexcept nogil:
    cdef Mat3 m = from_euler(roll, pitch, 0)
    axes.is_trimmed, axes.to_airframe = roll != 0 or pitch != 0, m
    axes.trim = Vec3(roll, pitch, 0)
    axes.to_imu = Mat3(Vec3(m.x.x, m.y.x, m.z.x), Vec3(m.x.y, m.y.y, m.z.y), Vec3(m.x.z, m.y.z, m.z.z))


cdef bint find_view(Axes* axes, Vec3 reported, const FilterState* known) noexcept nogil:
    """Decide whether a tailsitter shows its hover view. False while that is in doubt.

    The view changes at the end of a transition, which no message marks. But the two are 90° apart, so the
    filter or the accelerometer can tell which one a down vector, `reported`, is in.
    """
    cdef double size = length(known.force)
    cdef Vec3 by_force = scale(-1 / size, apply(axes.to_airframe, known.force))
    cdef Vec3 turned = Vec3(-reported.z, reported.y, reported.x)
    cdef Vec3 by_filter = apply(axes.to_airframe, known.attitude.z)
    cdef bint can_tell = known.is_settled and axes.tailsitter == MAYBE_A_TAILSITTER
    cdef bint is_turned = dot(turned, by_filter) > tuned.view_agrees
    is_turned &= dot(reported, by_filter) < tuned.view_lead
    if can_tell and axes.has_agreed and is_turned:
        axes.tailsitter = A_TAILSITTER  # nothing else turns the view by 90° between two messages
    axes.has_agreed = can_tell and dot(reported, by_filter) > tuned.view_agrees
    if axes.tailsitter == MAYBE_A_TAILSITTER:
        if not (
            dot(turned, by_force) > tuned.hover_view_fits and by_force.x < -tuned.nose_is_up
            and fabs(size / GRAVITY - 1) < tuned.hover_force
        ):
            axes.seems_turned_since = NAN
            return True
        if isnan(axes.seems_turned_since):
            axes.seems_turned_since = known.time
        if not (axes.hovers or known.time - axes.seems_turned_since > tuned.hover_recognised_after):
            return False
        axes.tailsitter, axes.shows_hover_view = A_TAILSITTER, True
        return True

    cdef Vec3 down = by_filter if known.is_settled else by_force
    cdef double lead = dot(turned, down) - dot(reported, down)
    if fabs(lead) > tuned.view_lead:
        axes.shows_hover_view = lead > 0
    return True


cdef bint has_pitch_trim(
    Axes* axes, const ReportedAttitude* reported, const FilterState* known
) noexcept nogil:
    """Whether PTCH_TRIM_DEG has been taken off this pitch.

    That is as in ArduPlane 4.6, unless at a standstill the accelerometer nearly always says otherwise.
    """
    cdef bint expected = reported.is_framed != 0 and axes.attitude_has_pitch_trim
    cdef Vec3 force = apply(axes.to_airframe, known.force)
    cdef double size = length(force), excess
    cdef bint is_standstill = known.is_still and fabs(size / GRAVITY - 1) < tuned.standstill_force
    if is_standstill and fabs(force.x) < tuned.standstill_pitch_sine * size:
        # How far the accelerometer's pitch is from the one that the unexpected reading would give.
        excess = asin(force.x / size) - reported.values[1] - (0 if expected else axes.pitch_trim)
        axes.standstills += 1
        axes.contradictions += fabs(excess) < tuned.trim_tolerance * fabs(axes.pitch_trim)
    if fabs(axes.pitch_trim) < tuned.least_told_trim or axes.standstills < tuned.fewest_standstills:
        return expected
    return expected != (axes.contradictions > tuned.contradicting_share * axes.standstills)


cdef inline Vec3 small_turn(Mat3 to, Mat3 start) noexcept nogil:
    """The rotation vector from `start` to `to`, in earth axes, if they are close."""
    return scale(0.5, Vec3(
        dot(to.z, start.y) - dot(to.y, start.z), dot(to.x, start.z) - dot(to.z, start.x),
        dot(to.y, start.x) - dot(to.x, start.y),
    ))


cdef Mat3 without_trim(Axes* axes, Vec3 angles, Mat3 airframe, const FilterState* known) noexcept nogil:
    """Undo AHRS_TRIM. ArduPilot's EKF subtracts it from the Euler angles, whereas its DCM rotates by it.

    Nothing says which of them is in use. The two readings agree when level and part in a bank, so the
    filter's difference from the EKF's reading is regressed on the DCM's: a slope near 1 means the DCM.
    """
    cdef Mat3 by_ekf = from_euler(angles.x + axes.trim.x, angles.y + axes.trim.y, angles.z)
    cdef Mat3 by_dcm = product(airframe, axes.to_airframe)
    cdef Vec3 x = small_turn(by_dcm, by_ekf), y = small_turn(known.attitude, by_ekf)
    cdef Regression* sums = &axes.dcm_fit
    if known.is_settled and dot(y, y) < tuned.largest_fitted_error2:
        sums.count += 1
        sums.x, sums.y = add(sums.x, x), add(sums.y, y)
        sums.xx += dot(x, x)
        sums.xy += dot(x, y)
    if not sums.count:
        return by_ekf
    cdef double variance = sums.xx - dot(sums.x, sums.x) / sums.count
    cdef double covariance = sums.xy - dot(sums.x, sums.y) / sums.count
    return by_dcm if variance > tuned.least_trim_spread2 and covariance > 0.5 * variance else by_ekf


cdef bint in_imu_axes(
    Axes* axes, const ReportedAttitude* reported, const FilterState* known, Mat3* result
) noexcept nogil:
    """The reported attitude as a matrix. False if it is no rotation, or if its view is in doubt."""
    cdef const double* v = &reported.values[0]
    cdef Vec3 angles = Vec3(v[0], v[1], v[2])
    cdef bint has_angles = not reported.is_quaternion
    cdef Mat3 m = from_euler(v[0], v[1], v[2]) if has_angles else from_quaternion(v[0], v[1], v[2], v[3])
    if not isfinite(squared_norm(m)):
        return False
    if axes.is_arduplane and has_angles and not reported.is_truth:
        if axes.tailsitter != NOT_A_TAILSITTER and not find_view(axes, m.z, known):
            return False
        if axes.shows_hover_view:
            m, has_angles = product(m, from_euler(0, M_PI / 2 + axes.hover_trim, 0)), False
        elif axes.hovers and axes.tailsitter != A_TAILSITTER:
            m, has_angles = product(m, from_euler(0, axes.hover_trim, 0)), False
        elif axes.pitch_trim and has_pitch_trim(axes, reported, known):
            angles.y += axes.pitch_trim
            m = from_euler(angles.x, angles.y, angles.z)
    if axes.is_trimmed and not reported.is_truth:
        m = without_trim(axes, angles, m, known) if has_angles else product(m, axes.to_airframe)
    result[0] = m
    return True
