# Vectors, rotations and angles in double precision.

from libc.math cimport atan2, cos, fabs, sin

ctypedef double real

include "vectors.pxi"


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


cdef inline bint is_zero(Vec3 v) noexcept nogil:
    return v.x == 0 and v.y == 0 and v.z == 0


cdef inline Mat3 rodrigues(Vec3 v) noexcept nogil:
    """The rotation about v by its length: I + (sin t / t) [v]x + ((1 - cos t) / t²) [v]x²."""
    cdef double t2 = dot(v, v), t4 = t2 * t2, s, c, t
    if t2 < 0.01:
        # Both series are exact to rounding here, which keeps trigonometry out of the usual step.
        s = (1 - t2 * (1 / 6.0)) + t4 * ((1 / 120.0 - t2 * (1 / 5040.0)) + t4 * (1 / 362880.0))
        c = (0.5 - t2 * (1 / 24.0)) + t4 * ((1 / 720.0 - t2 * (1 / 40320.0)) + t4 * (1 / 3628800.0))
    else:
        t = root(t2)
        s = sin(t) / t
        c = (1 - cos(t)) / t2
    cdef Vec3 a = scale(s, v), b = scale(c, v)
    cdef double xy = b.x * v.y, xz = b.x * v.z, yz = b.y * v.z, cosine = 1 - c * t2
    return Mat3(
        Vec3(cosine + b.x * v.x, xy - a.z, xz + a.y),
        Vec3(xy + a.z, cosine + b.y * v.y, yz - a.x),
        Vec3(xz - a.y, yz + a.x, cosine + b.z * v.z),
    )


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


cdef inline double added_error(Mat3 m, Mat3 exact) noexcept nogil:
    """The angle of the rotation E = M exactᵀ, from the skew part and the trace of E."""
    cdef Vec3 twice_sine = Vec3(
        dot(m.z, exact.y) - dot(m.y, exact.z),
        dot(m.x, exact.z) - dot(m.z, exact.x),
        dot(m.y, exact.x) - dot(m.x, exact.y),
    )
    return angle_of(length(twice_sine), dot(m.x, exact.x) + dot(m.y, exact.y) + dot(m.z, exact.z) - 1)
