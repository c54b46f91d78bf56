# Three-vectors and 3x3 matrices of `real`, which the including file defines. All go by value.

from libc.math cimport cos, cosf, sin, sinf, sqrt, sqrtf


cdef struct Vec3:
    real x
    real y
    real z


cdef struct Mat3:  # its rows
    Vec3 x
    Vec3 y
    Vec3 z


cdef inline real root(real value) noexcept nogil:
    return sqrtf(<float>value) if sizeof(real) == sizeof(float) else <real>sqrt(value)


cdef inline real sine(real angle) noexcept nogil:
    return sinf(<float>angle) if sizeof(real) == sizeof(float) else <real>sin(angle)


cdef inline real cosine(real angle) noexcept nogil:
    return cosf(<float>angle) if sizeof(real) == sizeof(float) else <real>cos(angle)


cdef inline Vec3 add(Vec3 a, Vec3 b) noexcept nogil:
    return Vec3(a.x + b.x, a.y + b.y, a.z + b.z)


cdef inline Vec3 sub(Vec3 a, Vec3 b) noexcept nogil:
    return Vec3(a.x - b.x, a.y - b.y, a.z - b.z)


cdef inline Vec3 scale(real k, Vec3 a) noexcept nogil:
    return Vec3(k * a.x, k * a.y, k * a.z)


cdef inline Vec3 mix(real j, Vec3 a, real k, Vec3 b) noexcept nogil:
    return add(scale(j, a), scale(k, b))


cdef inline real dot(Vec3 a, Vec3 b) noexcept nogil:
    return a.x * b.x + a.y * b.y + a.z * b.z


cdef inline Vec3 cross(Vec3 a, Vec3 b) noexcept nogil:
    return Vec3(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


cdef inline real length(Vec3 a) noexcept nogil:
    return root(dot(a, a))


cdef inline Vec3 apply(Mat3 m, Vec3 v) noexcept nogil:
    """M v"""
    return Vec3(dot(m.x, v), dot(m.y, v), dot(m.z, v))


cdef inline Vec3 apply_transposed(Mat3 m, Vec3 v) noexcept nogil:
    """Mᵀ v"""
    return add(mix(v.x, m.x, v.y, m.y), scale(v.z, m.z))


cdef inline Mat3 product(Mat3 a, Mat3 b) noexcept nogil:
    return Mat3(apply_transposed(b, a.x), apply_transposed(b, a.y), apply_transposed(b, a.z))


cdef inline Mat3 mix_matrices(real j, Mat3 a, real k, Mat3 b) noexcept nogil:
    return Mat3(mix(j, a.x, k, b.x), mix(j, a.y, k, b.y), mix(j, a.z, k, b.z))


cdef inline real determinant(Mat3 m) noexcept nogil:
    return dot(cross(m.x, m.y), m.z)


cdef inline real squared_norm(Mat3 m) noexcept nogil:
    return dot(m.x, m.x) + dot(m.y, m.y) + dot(m.z, m.z)


cdef inline Mat3 defect(Mat3 m) noexcept nogil:
    """M Mᵀ - I, whose Frobenius norm is the orthogonality error."""
    cdef real one = 1, xy = dot(m.x, m.y), xz = dot(m.x, m.z), yz = dot(m.y, m.z)
    return Mat3(
        Vec3(dot(m.x, m.x) - one, xy, xz),
        Vec3(xy, dot(m.y, m.y) - one, yz),
        Vec3(xz, yz, dot(m.z, m.z) - one),
    )


cdef inline Mat3 first_order_step(Mat3 m, Vec3 v) noexcept nogil:
    """M (I + [v]x), as small autopilots step."""
    return Mat3(add(m.x, cross(m.x, v)), add(m.y, cross(m.y, v)), add(m.z, cross(m.z, v)))


cdef inline Mat3 turn_matrix(Vec3 v, real s, real c) noexcept nogil:
    """I + s [v]x + c [v]x²"""
    cdef Vec3 a = scale(s, v), b = scale(c, v)
    cdef real xy = b.x * v.y, xz = b.x * v.z, yz = b.y * v.z, diagonal = <real>1 - c * dot(v, v)
    return Mat3(
        Vec3(diagonal + b.x * v.x, xy - a.z, xz + a.y),
        Vec3(xy + a.z, diagonal + b.y * v.y, yz - a.x),
        Vec3(xz - a.y, yz + a.x, diagonal + b.z * v.z),
    )


cdef inline Mat3 second_order(Vec3 v) noexcept nogil:
    """The rotation about v by its length, to second order."""
    return turn_matrix(v, 1, 0.5)


cdef inline Mat3 rodrigues(Vec3 v) noexcept nogil:
    """The rotation about v by its length t, for which s = sin t / t and c = (1 - cos t) / t²."""
    cdef real t2 = dot(v, v), t4 = t2 * t2, s, c, t
    if t2 < <real>0.01:
        # Both series are exact to rounding here, which keeps trigonometry out of the usual step.
        s = (<real>(1 / 120.0) - t2 * <real>(1 / 5040.0)) + t4 * <real>(1 / 362880.0)
        c = (<real>(1 / 720.0) - t2 * <real>(1 / 40320.0)) + t4 * <real>(1 / 3628800.0)
        s = (<real>1 - t2 * <real>(1 / 6.0)) + t4 * s
        c = (<real>0.5 - t2 * <real>(1 / 24.0)) + t4 * c
    else:
        t = root(t2)
        s = sine(t) / t
        c = (<real>1 - cosine(t)) / t2
    return turn_matrix(v, s, c)
