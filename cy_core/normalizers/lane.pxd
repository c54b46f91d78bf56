# A lane is one DCM filter. Its matrix is stored in double, which holds a float32 exactly.

from cy_core.normalizers.geometry cimport Mat3, Vec2, Vec3, dot


cdef enum:
    MOST_LANES = 32


cdef struct Method:  # as methods.method_named gives it
    int number  # its place in the table of normalizers.pxi, or -1 for a user's routine
    bint steps_exactly
    size_t address  # of a user's routine
    bint takes_float


cdef struct Lane:
    Mat3 matrix
    Method method
    double error2  # the squared orthogonality error after normalizing
    double error2_before
    Vec2 force  # the specific force of the last sample, north and east
    Vec2 velocity  # its integral, which the drift correction reads


cdef struct Step:  # what every lane shares of one sample
    Vec3 angle  # w dt
    Mat3 rotation  # the exact rotation by that angle
    Vec3 force
    double dt


cdef enum Order:  # of a normalizer's step, as in settings.STEPS
    FIRST_ORDER
    SECOND_ORDER
    ALL_ORDERS


cdef struct Stepping:
    Order order
    bint measures  # the orthogonality errors, which take as long as the step itself
    double loop_rate  # in Hz, or 0 to step with each sample
    Vec3 pending  # the turn since the loop's last step


cdef inline void add_force(Lane* lane, const Step* step) noexcept nogil:
    """Integrate the specific force, as the lane's matrix sees it."""
    cdef Vec2 force = Vec2(dot(lane.matrix.x, step.force), dot(lane.matrix.y, step.force))
    lane.velocity.x += 0.5 * step.dt * (lane.force.x + force.x)
    lane.velocity.y += 0.5 * step.dt * (lane.force.y + force.y)
    lane.force = force


cdef inline void copy_state(Lane* lane, const Lane* source) noexcept nogil:
    lane.matrix, lane.force, lane.velocity = source.matrix, source.force, source.velocity
