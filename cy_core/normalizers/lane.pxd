# A lane is one DCM filter. Its matrix is stored in double, which holds a float32 exactly.

from cy_core.normalizers.geometry cimport Mat3, Vec2, Vec3


cdef enum Kernel:  # the built-in ones in the order of methods.BUILT_IN
    TAYLOR
    SQRT3
    SQRT2
    ROTATION
    BISECTOR
    GRAM_SCHMIDT
    POLAR
    NONE
    EXACT
    USER_DOUBLE
    USER_FLOAT


cdef enum:
    MOST_LANES = 32


cdef struct Method:
    Kernel kernel
    size_t address  # of a user's routine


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


cdef Method method_named(str name) except *


cdef inline void copy_state(Lane* lane, const Lane* source) noexcept nogil:
    lane.matrix, lane.force, lane.velocity = source.matrix, source.force, source.velocity


cdef inline void round_to_float32(Lane* lane) noexcept nogil:
    cdef double* cells = <double*>&lane.matrix
    cdef int i
    for i in range(9):
        cells[i] = <float>cells[i]
