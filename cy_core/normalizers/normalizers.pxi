# The normalizers, for `real`. Sections and equations are those of the AeroQuad note, as corrected in
# docs/methods.md. Constants are cast to `real`, or C would do float32's arithmetic in double.
#
# `groundstation export-c` translates these functions and those of vectors.pxi to C, so keep to what they
# already use: values and no pointers, `if`, and `for` over a range.

from libc.float cimport DBL_EPSILON, FLT_EPSILON
from libc.math cimport M_SQRT1_2, NAN


cdef inline real epsilon() noexcept nogil:
    return <real>(FLT_EPSILON if sizeof(real) == sizeof(float) else DBL_EPSILON)


cdef inline Mat3 no_answer() noexcept nogil:
    cdef Vec3 nothing = Vec3(NAN, NAN, NAN)
    return Mat3(nothing, nothing, nothing)


cdef inline real answerable(Mat3 m) noexcept nogil:
    """1 if x and y span a plane and z, which is thrown away, is finite, else NaN.

    It is a factor and not a branch, so that the compiler can take several matrices at once.
    """
    cdef Vec3 normal = cross(m.x, m.y)
    cdef real one = (m.z.x + m.z.y + m.z.z) * <real>0 + <real>1
    cdef real rounding = <real>16 * epsilon() * epsilon() * (dot(m.x, m.x) * dot(m.y, m.y))
    return one if dot(normal, normal) > rounding else <real>NAN


cdef inline Vec3 sized(Vec3 v, real size) noexcept nogil:
    """v, scaled to this length."""
    return scale(size / length(v), v)


cdef inline Mat3 share_error(Mat3 m) noexcept nogil:
    """Equations 1-3: move x and y apart by half their dot product each."""
    cdef real error = <real>-0.5 * dot(m.x, m.y)
    return Mat3(add(m.x, scale(error, m.y)), add(m.y, scale(error, m.x)), m.z)


cdef inline Vec3 nearly_unit(Vec3 v, real one) noexcept nogil:
    """Equation 5: the first two terms of 1 / |v| around 1."""
    return scale(<real>0.5 * one * (<real>3 - dot(v, v)), v)


cdef inline Mat3 taylor(Mat3 m) noexcept nogil:
    """§2: share the x-y error, take z = x × y, and scale each row without a square root."""
    m = share_error(m)
    cdef real one = answerable(m)
    return Mat3(nearly_unit(m.x, one), nearly_unit(m.y, one), nearly_unit(cross(m.x, m.y), one))


cdef inline Mat3 sqrt3(Mat3 m) noexcept nogil:
    """§3: share the x-y error, then scale all three rows to unit length."""
    m = share_error(m)
    cdef real one = answerable(m)
    return Mat3(sized(m.x, one), sized(m.y, one), sized(cross(m.x, m.y), one))


cdef inline Mat3 sqrt2(Mat3 m) noexcept nogil:
    """§3: share the x-y error, scale x and y, and leave their cross product unscaled."""
    m = share_error(m)
    cdef real one = answerable(m)
    cdef Vec3 x = sized(m.x, one), y = sized(m.y, one)
    return Mat3(x, y, cross(x, y))


cdef inline Mat3 levelling(Vec3 z) noexcept nogil:
    """Equation 17: a rotation that takes the unit vector z to (0, 0, 1).

    Its axis is (z.y, -z.x, 0) / sin θ, and (1 - cos θ) / sin² θ = 1 / (1 + cos θ) is regular when
    level. Past knife edge, half a turn about the first axis comes first, so cos θ is never negative.
    """
    cdef real side = 1 if z.z >= 0 else -1
    cdef real a = z.x, b = side * z.y, c = side * z.z
    cdef real k = <real>1 / (<real>1 + c)
    return Mat3(
        Vec3(c + k * b * b, side * -k * a * b, side * -a),
        Vec3(-k * a * b, side * (c + k * a * a), side * -b),
        z,
    )


cdef inline Mat3 rotation(Mat3 m) noexcept nogil:
    """§4: level the x-y plane, read the heading ψ of x + y in it, and turn back by 45°."""
    cdef real one = answerable(m)
    cdef Mat3 tilt = levelling(sized(cross(m.x, m.y), one))
    cdef Vec3 mean = sized(add(m.x, m.y), one)
    cdef real cos_heading = dot(tilt.x, mean), sin_heading = dot(tilt.y, mean)
    cdef real c = <real>M_SQRT1_2 * (cos_heading + sin_heading)  # the cosine and sine of ψ - 45°
    cdef real s = <real>M_SQRT1_2 * (sin_heading - cos_heading)
    return Mat3(mix(c, tilt.x, s, tilt.y), mix(-s, tilt.x, c, tilt.y), tilt.z)


cdef inline Mat3 bisector(Mat3 m) noexcept nogil:
    """§5, equations 43-50: put x and y at ∓45° from x + y, in their own plane."""
    cdef real one = answerable(m)
    cdef Vec3 z = sized(cross(m.x, m.y), one)
    cdef Vec3 along = sized(add(m.x, m.y), <real>M_SQRT1_2)
    cdef Vec3 across = cross(z, along)
    return Mat3(sub(along, across), add(along, across), z)


cdef inline Mat3 gram_schmidt(Mat3 m) noexcept nogil:
    """Keep the direction of x, and the plane of x and y."""
    cdef real one = answerable(m)
    cdef Vec3 x = sized(m.x, one), z = sized(cross(m.x, m.y), one)
    return Mat3(x, cross(z, x), z)


cdef struct NewtonPass:
    Mat3 cofactors  # M⁻ᵀ times the volume
    real volume
    Mat3 unscaled  # (M + M⁻ᵀ) / 2
    bint is_near  # M is so near a rotation that it needs no scale
    bint is_last


cdef inline NewtonPass newton_pass(Mat3 m) noexcept nogil:
    """Each pass squares the distance, so one that starts within √ε ends at rounding level."""
    cdef NewtonPass step
    step.cofactors = Mat3(cross(m.y, m.z), cross(m.z, m.x), cross(m.x, m.y))
    step.volume = dot(m.x, step.cofactors.x)
    step.unscaled = mix_matrices(0.5, m, <real>0.5 / step.volume, step.cofactors)
    step.is_near = (squared_norm(m) < <real>3.3) & (step.volume > <real>0.8)
    step.is_last = squared_norm(mix_matrices(step.volume, m, -1, step.cofactors)) < epsilon()
    return step


cdef inline Mat3 polar(Mat3 m) noexcept nogil:
    """The nearest rotation, by Newton's iteration M <- (g M + (g M)⁻ᵀ) / 2 (Higham, 1986).

    The scale g, from the Frobenius norms, matters only far from a rotation. A flat or mirrored
    matrix has no rotation as its polar factor.
    """
    cdef NewtonPass step
    cdef real g, half = 0.5
    for _ in range(30):
        step = newton_pass(m)
        if step.is_near:
            m = step.unscaled
            if step.is_last:
                return m
        elif step.volume > <real>4 * epsilon() * length(m.x) * length(m.y) * length(m.z):
            g = root(root(squared_norm(step.cofactors) / squared_norm(m)) / step.volume)
            m = mix_matrices(half * g, m, half / (g * step.volume), step.cofactors)
        else:
            break
    return no_answer()


cdef inline Mat3 clean_up(Mat3 m) noexcept nogil:
    """After an exact step only rounding is left, and M - (M Mᵀ - I) M / 2 removes it."""
    cdef Mat3 excess = defect(m)
    if squared_norm(excess) > epsilon():  # a matrix that the operator took over from another method
        return polar(m)
    return mix_matrices(1, m, -0.5, product(excess, m))


cdef inline Mat3 none(Mat3 m) noexcept nogil:
    """The control, which mends nothing."""
    return m


ctypedef Mat3 (*Kernel)(Mat3) noexcept nogil
ctypedef void (*Visit)(void* job, Kernel kernel, const char* name, const char* description) noexcept nogil


cdef inline void each_method(Visit visit, void* job) noexcept nogil:
    """The table of built-in methods, in the order of their keys. A new kernel needs only a line here.

    It is a list of calls and not an array, so that the compiler inlines each kernel where it is used.
    """
    visit(job, taylor, "taylor", "Shares the x-y error, then scales the rows by a Taylor series")
    visit(job, sqrt3, "sqrt3", "Shares the x-y error, then scales all three rows exactly")
    visit(job, sqrt2, "sqrt2", "Shares the x-y error, scales x and y, and leaves z unscaled")
    visit(job, rotation, "rotation", "Rebuilds the matrix from a tilt, a heading and -45 degrees")
    visit(job, bisector, "bisector", "Puts x and y at 45 degrees on either side of their sum")
    visit(job, gram_schmidt, "gram-schmidt", "Keeps the direction of x and squares y up to it")
    visit(job, polar, "polar", "Takes the nearest rotation")
    visit(job, none, "none", "Leaves the matrix alone, to show the drift")
    visit(job, clean_up, "exact", "Steps by the exact rotation, so there is little to mend")
    visit(job, clean_up, "quaternion", "Steps a quaternion and scales it to unit length, so it cannot skew")
