# A lane is one DCM filter. Its matrix is stored in double, which holds a float32 exactly.

from cy_core.normalizers.geometry cimport Mat3, Vec2, Vec3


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


cdef inline void copy_state(Lane* lane, const Lane* source) noexcept nogil:
    lane.matrix, lane.force, lane.velocity = source.matrix, source.force, source.velocity
