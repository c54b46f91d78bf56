# Stepping and normalizing, for `real`. lanes64.pyx and lanes32.pyx compile it once each.

from libc.stdint cimport uint32_t

from cy_core.normalizers cimport geometry
from cy_core.normalizers.lane cimport MOST_LANES, Lane, Method, Order, Step, Stepping, add_force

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


cdef inline Mat3 matrix_at(const real* p, Py_ssize_t step) noexcept nogil:
    """From nine cells that lie `step` apart."""
    return Mat3(
        Vec3(p[0], p[step], p[2 * step]),
        Vec3(p[3 * step], p[4 * step], p[5 * step]),
        Vec3(p[6 * step], p[7 * step], p[8 * step]),
    )


cdef inline void put_matrix(real* p, Py_ssize_t step, Mat3 m) noexcept nogil:
    p[0], p[step], p[2 * step] = m.x.x, m.x.y, m.x.z
    p[3 * step], p[4 * step], p[5 * step] = m.y.x, m.y.y, m.y.z
    p[6 * step], p[7 * step], p[8 * step] = m.z.x, m.z.y, m.z.z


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


cdef uint32_t turn_one_by_one(
    Lane* lanes, uint32_t chosen, const Turn* turn, Order order, bint measures
) noexcept nogil:
    """One step of the lanes that have a bit in `chosen`. Returns the bits of those that diverged.

    Each lane is a long chain of operations. In three short loops, the processor overlaps more of them.
    """
    cdef real cells[9 * MOST_LANES]
    cdef int numbers[MOST_LANES]
    cdef int i = 0, count = 0
    cdef uint32_t diverged = 0
    cdef Mat3 m
    while chosen:
        if chosen & 1:
            m, numbers[count] = stepped(narrow(lanes[i].matrix), turn, order), i
            put_matrix(&cells[count], MOST_LANES, m)
            if measures:
                lanes[i].error2_before = error2_of(m)
            count += 1
        chosen >>= 1
        i += 1
    for i in range(count):
        m = normalized(lanes[numbers[i]].method, matrix_at(&cells[i], MOST_LANES))
        put_matrix(&cells[i], MOST_LANES, m)
    for i in range(count):
        m = matrix_at(&cells[i], MOST_LANES)
        lanes[numbers[i]].matrix = widen(m)
        if measures:
            lanes[numbers[i]].error2 = error2_of(m)
        diverged |= <uint32_t>note_divergence(&lanes[numbers[i]], m, measures) << numbers[i]
    return diverged


include "side_by_side.pxi"


cdef inline bint turn_exactly(Lane* lane, const geometry.Mat3* rotation) noexcept nogil:
    cdef Mat3 m = product(narrow(lane.matrix), narrow(rotation[0]))
    cdef bint diverged = False
    lane.error2 = lane.error2_before = error2_of(m)
    if not lane.error2 < geometry.square(4 * epsilon()):  # an exact step seldom leaves more to mend
        m = clean_up(m)
        lane.error2, diverged = error2_of(m), has_diverged(m)
    lane.matrix = widen(m)
    return diverged


cdef uint32_t step_all(Lane* lanes, int count, const Step* step, const Stepping* how) noexcept nogil:
    """Take every lane through one sample. Returns one bit for each lane that diverged."""
    cdef uint32_t diverged = 0, chosen = 0
    cdef Turn turn
    cdef int i, first = 0
    if can_go_side_by_side(lanes, count):
        step_side_by_side(lanes, step, how, &diverged)
        first = PACK
    for i in range(first, count):
        if lanes[i].method.steps_exactly:
            diverged |= <uint32_t>turn_exactly(&lanes[i], &step.rotation) << i
            add_force(&lanes[i], step)
        else:
            chosen |= <uint32_t>1 << i
    if chosen:
        prepare(&turn, step.angle, how.order)
        diverged |= turn_one_by_one(lanes, chosen, &turn, how.order, how.measures)
        for i in range(first, count):
            if chosen >> i & 1:
                add_force(&lanes[i], step)
    return diverged


cdef uint32_t turn_all(
    Lane* lanes, int count, const geometry.Vec3* angles, int steps, const Stepping* how, uint32_t diverged
) noexcept nogil:
    """Take the normalizers' lanes through several steps, and measure the last. A lane that has a bit in
    `diverged`, or gets one, stays as it is from then on.
    """
    cdef uint32_t normalizers = 0, chosen
    cdef Turn turn
    cdef int step, i, done = 0  # the steps that the first PACK lanes have taken side by side
    for i in range(count):
        normalizers |= <uint32_t>(not lanes[i].method.steps_exactly) << i
    if can_go_side_by_side(lanes, count) and not diverged & PACK_BITS:
        turn_side_by_side(lanes, angles, steps, how, &done, &diverged)
    for step in range(steps):
        chosen = normalizers & ~diverged & ~(PACK_BITS if step < done else 0)
        if chosen:
            prepare(&turn, angles[step], how.order)
            diverged |= turn_one_by_one(lanes, chosen, &turn, how.order, how.measures and step == steps - 1)
    return diverged
