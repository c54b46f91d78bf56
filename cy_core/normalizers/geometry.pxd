# Vectors, rotations and angles in double precision.

from libc.math cimport M_PI, atan2, cos, fabs, remainder, sin

ctypedef double real

include "vectors.pxi"


cdef extern from *:
    const double GRAVITY "9.80665"


cdef struct Vec2:  # north and east; as a complex number, a turn about the vertical
    double x
    double y


cdef inline double square(double value) noexcept nogil:
    return value * value


cdef inline double squared_size(Vec2 v) noexcept nogil:
    return v.x * v.x + v.y * v.y


cdef inline Vec2 turned(Vec2 v, Vec2 turn) noexcept nogil:
    return Vec2(turn.x * v.x - turn.y * v.y, turn.y * v.x + turn.x * v.y)


cdef inline Mat3 identity() noexcept nogil:
    return Mat3(Vec3(1, 0, 0), Vec3(0, 1, 0), Vec3(0, 0, 1))


cdef inline Mat3 transposed(Mat3 m) noexcept nogil:
    return Mat3(Vec3(m.x.x, m.y.x, m.z.x), Vec3(m.x.y, m.y.y, m.z.y), Vec3(m.x.z, m.y.z, m.z.z))


cdef inline bint is_zero(Vec3 v) noexcept nogil:
    return v.x == 0 and v.y == 0 and v.z == 0


cdef inline Mat3 from_euler(double roll, double pitch, double yaw) noexcept nogil:
    cdef double sr = sin(roll), cr = cos(roll), sp = sin(pitch), cp = cos(pitch)
    cdef double sy = sin(yaw), cy = cos(yaw)
    return Mat3(
        Vec3(cp * cy, sr * sp * cy - cr * sy, cr * sp * cy + sr * sy),
        Vec3(cp * sy, sr * sp * sy + cr * cy, cr * sp * sy - sr * cy),
        Vec3(-sp, sr * cp, cr * cp),
    )


cdef inline Mat3 from_quaternion(double w, double x, double y, double z) noexcept nogil:
    cdef double k = 2 / (w * w + x * x + y * y + z * z)
    return Mat3(
        Vec3(1 - k * (y * y + z * z), k * (x * y - w * z), k * (x * z + w * y)),
        Vec3(k * (x * y + w * z), 1 - k * (x * x + z * z), k * (y * z - w * x)),
        Vec3(k * (x * z - w * y), k * (y * z + w * x), 1 - k * (x * x + y * y)),
    )


cdef inline double angle_of(double y, double x) noexcept nogil:
    """atan2, by its series for the small angles that errors usually are."""
    if not fabs(y) < 0.1 * x:
        return atan2(y, x)
    cdef double t = y / x, t2 = t * t, t4 = t2 * t2
    cdef double tail = (1 / 9.0 - t2 * (1 / 11.0)) + t4 * (1 / 13.0)
    return t * ((1 - t2 * (1 / 3.0)) + t4 * ((1 / 5.0 - t2 * (1 / 7.0)) + t4 * tail))


cdef inline double tilt_error(Mat3 m, Mat3 reference) noexcept nogil:
    """The angle between the two z rows."""
    return angle_of(length(cross(m.z, reference.z)), dot(m.z, reference.z))


cdef inline double heading_error(Mat3 m, Mat3 reference) noexcept nogil:
    """atan2(E21 - E12, E11 + E22), with E = M referenceᵀ."""
    return angle_of(
        dot(m.y, reference.x) - dot(m.x, reference.y), dot(m.x, reference.x) + dot(m.y, reference.y)
    )


cdef inline double bearing_error(Mat3 m, Vec3 pointer, Vec2 bearing) noexcept nogil:
    """The turn about the vertical that would bring `pointer`, in body axes, to `bearing`."""
    cdef Vec2 off = turned(bearing, Vec2(dot(m.x, pointer), -dot(m.y, pointer)))
    return angle_of(off.y, off.x)


cdef inline Vec3 skew_part(Mat3 a, Mat3 b) noexcept nogil:
    """The axis of the rotation A Bᵀ, times twice the sine of its angle."""
    return Vec3(dot(a.z, b.y) - dot(a.y, b.z), dot(a.x, b.z) - dot(a.z, b.x), dot(a.y, b.x) - dot(a.x, b.y))


cdef inline double added_error(Mat3 m, Mat3 exact) noexcept nogil:
    """The angle of the rotation M exactᵀ, or the tilt error where a skewed matrix makes that larger."""
    cdef Vec3 skew = skew_part(m, exact), tilt = cross(m.z, exact.z)
    cdef double angle = angle_of(length(skew), dot(m.x, exact.x) + dot(m.y, exact.y) + dot(m.z, exact.z) - 1)
    if 4 * dot(tilt, tilt) > dot(skew, skew) * dot(m.z, m.z):
        return max(angle, tilt_error(m, exact))
    return angle


cdef inline Vec3 rotation_vector(Mat3 m) noexcept nogil:
    """The inverse of `rodrigues`, for up to half a turn."""
    cdef Vec3 axis = skew_part(m, identity())
    cdef double size = length(axis)
    return scale(angle_of(size, m.x.x + m.y.y + m.z.z - 1) / size, axis) if size else axis


cdef inline double wrapped(double angle) noexcept nogil:
    """The same direction, between -π and π."""
    return angle if fabs(angle) <= M_PI else remainder(angle, 2 * M_PI)
