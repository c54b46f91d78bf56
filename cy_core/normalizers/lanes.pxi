# Stepping and normalizing, for `real`. lanes64.pyx and lanes32.pyx compile it once each.

from libc.stdint cimport uint32_t

from cy_core.normalizers cimport geometry
from cy_core.normalizers.lane cimport Lane, Method, Step

include "vectors.pxi"
include "normalizers.pxi"

ctypedef void (*FloatRoutine)(float*) noexcept nogil
ctypedef void (*DoubleRoutine)(double*) noexcept nogil

cdef double DIVERGED_ABOVE = 10


cdef inline Vec3 narrow_vector(geometry.Vec3 v) noexcept nogil:
    return Vec3(<real>v.x, <real>v.y, <real>v.z)


cdef inline Mat3 narrow(geometry.Mat3 m) noexcept nogil:
    return Mat3(narrow_vector(m.x), narrow_vector(m.y), narrow_vector(m.z))


cdef inline geometry.Vec3 widen_vector(Vec3 v) noexcept nogil:
    return geometry.Vec3(v.x, v.y, v.z)


cdef inline geometry.Mat3 widen(Mat3 m) noexcept nogil:
    return geometry.Mat3(widen_vector(m.x), widen_vector(m.y), widen_vector(m.z))


cdef Mat3 by_user(Method method, Mat3 m) noexcept nogil:
    cdef real* cells = <real*>&m
    cdef float floats[9]
    cdef double doubles[9]
    cdef int i
    for i in range(9):
        floats[i], doubles[i] = <float>cells[i], cells[i]
    if method.takes_float:
        (<FloatRoutine>method.address)(floats)
    else:
        (<DoubleRoutine>method.address)(doubles)
    for i in range(9):
        cells[i] = <real>(floats[i] if method.takes_float else doubles[i])
    return m


cdef struct OneMatrix:
    int to_skip  # methods in the table before the wanted one
    Mat3 matrix


cdef inline void run_on_one(void* job, Kernel kernel, const char* _name, const char* _text) noexcept nogil:
    cdef OneMatrix* one = <OneMatrix*>job
    if one.to_skip == 0:
        one.matrix = kernel(one.matrix)
    one.to_skip -= 1


cdef inline Mat3 normalized(Method method, Mat3 m) noexcept nogil:
    cdef OneMatrix one = OneMatrix(method.number, m)
    if method.address:
        return by_user(method, m)
    each_method(run_on_one, &one)
    return one.matrix


cdef inline Mat3 first_order_step(Mat3 m, Vec3 angle) noexcept nogil:
    """M (I + [w dt]x), as small autopilots step."""
    return Mat3(add(m.x, cross(m.x, angle)), add(m.y, cross(m.y, angle)), add(m.z, cross(m.z, angle)))


cdef uint32_t step_all(Lane* lanes, int count, const Step* step) noexcept nogil:
    """Take every lane through one sample. Returns one bit for each lane that diverged."""
    cdef Vec3 angle = narrow_vector(step.angle)
    cdef uint32_t diverged = 0
    cdef geometry.Vec2 force
    cdef Lane* lane
    cdef Mat3 m
    cdef double rounding2 = geometry.square(4 * epsilon())  # an exact step seldom leaves more to mend
    cdef bint is_exact
    cdef int i
    for i in range(count):
        lane = &lanes[i]
        m = narrow(lane.matrix)
        is_exact = lane.method.steps_exactly
        m = product(m, narrow(step.rotation)) if is_exact else first_order_step(m, angle)
        lane.error2 = lane.error2_before = geometry.squared_norm(geometry.defect(widen(m)))
        if not (is_exact and lane.error2 < rounding2):
            m = normalized(lane.method, m)
            lane.error2 = geometry.squared_norm(geometry.defect(widen(m)))
            if not (lane.error2 <= DIVERGED_ABOVE * DIVERGED_ABOVE and determinant(m) > 0):
                diverged |= <uint32_t>1 << i
        lane.matrix = widen(m)

        force.x = geometry.dot(widen_vector(m.x), step.force)
        force.y = geometry.dot(widen_vector(m.y), step.force)
        lane.velocity.x += 0.5 * step.dt * (lane.force.x + force.x)
        lane.velocity.y += 0.5 * step.dt * (lane.force.y + force.y)
        lane.force = force
    return diverged
