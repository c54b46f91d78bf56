# Stepping and normalizing, for `real`. lanes64.pyx and lanes32.pyx compile it once each.

from cpython.pythread cimport WAIT_LOCK, PyThread_acquire_lock, PyThread_release_lock, PyThread_type_lock
from libc.stdint cimport uint32_t

from cy_core.normalizers cimport geometry
from cy_core.normalizers.lane cimport MOST_LANES, Lane, Method, Order, Stepper, Stepping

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
    PyThread_acquire_lock(<PyThread_type_lock>method.lock, WAIT_LOCK)
    if method.takes_float:
        (<FloatRoutine>method.address)(floats)
    else:
        (<DoubleRoutine>method.address)(doubles)
    PyThread_release_lock(<PyThread_type_lock>method.lock)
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


cdef struct Turn:  # one step, worked out once for all normalizers
    Vec3 angle
    Mat3 matrix  # which a step of first order does without


cdef inline void prepare(Turn* turn, geometry.Vec3 angle, Order order) noexcept nogil:
    turn.angle = narrow_vector(angle)
    turn.matrix = rodrigues(turn.angle) if order == Order.ALL_ORDERS else second_order(turn.angle)


cdef inline double error2_of(Mat3 m) noexcept nogil:
    return geometry.squared_norm(geometry.defect(widen(m)))


cdef inline bint has_diverged(Mat3 m) noexcept nogil:
    """While the squares of the cells sum to under 10, so does the error, and it need not be worked out."""
    if not determinant(m) > 0:
        return True
    return not (squared_norm(m) < <real>DIVERGED_ABOVE or error2_of(m) <= DIVERGED_ABOVE * DIVERGED_ABOVE)


cdef inline bint note_divergence(Lane* lane, Mat3 m, bint is_measured) noexcept nogil:
    """A wreck's error is shown even if its step was not one to be measured."""
    cdef bint diverged = has_diverged(m)
    if diverged and not is_measured:
        lane.error2 = lane.error2_before = error2_of(m)
    return diverged


cdef inline Mat3 stepped(Mat3 m, const Turn* turn, Order order) noexcept nogil:
    return first_order_step(m, turn.angle) if order == Order.FIRST_ORDER else product(m, turn.matrix)


cdef inline uint32_t turn_normalizers(
    Lane* lanes, uint32_t chosen, const Turn* turn, Order order, bint measures
) noexcept nogil:
    """One step of the lanes that have a bit in `chosen`. Returns the bits of those that diverged.

    Each lane is a long chain of operations. In two short loops, the processor overlaps more of them.
    """
    cdef int i = 0
    cdef uint32_t diverged = 0, left = chosen
    cdef Mat3 m
    while left:
        if left & 1:
            m = stepped(narrow(lanes[i].matrix), turn, order)
            if measures:
                lanes[i].error2_before = error2_of(m)
            lanes[i].matrix = widen(normalized(lanes[i].method, m))
        left >>= 1
        i += 1
    i = 0
    while chosen:
        if chosen & 1:
            m = narrow(lanes[i].matrix)
            if measures:
                lanes[i].error2 = error2_of(m)
            diverged |= <uint32_t>note_divergence(&lanes[i], m, measures) << i
        chosen >>= 1
        i += 1
    return diverged


cdef inline bint turn_rigidly(Lane* lane, Mat3 rotation) noexcept nogil:
    """A step by a true rotation, which seldom leaves anything to mend. Returns whether the lane diverged."""
    cdef Mat3 m = product(narrow(lane.matrix), rotation)
    cdef bint diverged = False
    lane.error2 = lane.error2_before = error2_of(m)
    if not lane.error2 < geometry.square(4 * epsilon()):
        m = clean_up(m)
        lane.error2, diverged = error2_of(m), has_diverged(m)
    lane.matrix = widen(m)
    return diverged


cdef void turn_exactly(geometry.Mat3* matrix, const geometry.Mat3* rotation) noexcept nogil:
    cdef Lane lane
    lane.matrix = matrix[0]
    turn_rigidly(&lane, narrow(rotation[0]))
    matrix[0] = lane.matrix


cdef inline Mat3 quaternion_turn(Vec3 v) noexcept nogil:
    """The rotation that the step q <- unit(q (1, v / 2)) makes, which is (I + [v]x / 2) (I - [v]x / 2)⁻¹."""
    cdef real s = <real>1 / (<real>1 + <real>0.25 * dot(v, v))
    return turn_matrix(v, s, <real>0.5 * s)


cdef inline bint turn_without_normalizer(Lane* lane, const geometry.Vec3* angles, int steps) noexcept nogil:
    cdef bint is_exact = lane.method.stepper == Stepper.EXACTLY
    cdef Vec3 angle
    cdef int step
    for step in range(steps):
        angle = narrow_vector(angles[step])
        if turn_rigidly(lane, rodrigues(angle) if is_exact else quaternion_turn(angle)):
            return True
    return False


cdef uint32_t turn_all(
    Lane* lanes, uint32_t chosen, const geometry.Vec3* angles, int steps, const Stepping* how
) noexcept nogil:
    """Take the lanes that have a bit in `chosen` through several steps, and measure the last. Returns the
    bits of those that diverged, each of which stays as it was at that step.
    """
    cdef uint32_t diverged = 0, normalizers = 0, now
    cdef Turn turn
    cdef int step, i = 0
    while i < MOST_LANES and chosen >> i:
        if chosen >> i & 1:
            if lanes[i].method.stepper == Stepper.BY_ORDER:
                normalizers |= <uint32_t>1 << i
            else:
                diverged |= <uint32_t>turn_without_normalizer(&lanes[i], angles, steps) << i
        i += 1
    for step in range(steps if normalizers else 0):
        now = normalizers & ~diverged
        if now:
            prepare(&turn, angles[step], how.order)
            diverged |= turn_normalizers(lanes, now, &turn, how.order, how.measures and step == steps - 1)
    return diverged
