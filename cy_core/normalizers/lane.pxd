# A lane is one DCM filter. Its matrix is stored in double, which holds a float32 exactly.

from cy_core.normalizers.geometry cimport Mat3


cdef enum:
    MOST_LANES = 32


cdef enum Stepper:  # how a method turns its matrix, as in methods.STEPPERS
    BY_ORDER  # with the loop's step, which the method then normalizes
    EXACTLY
    AS_QUATERNION


cdef struct Method:  # as methods.method_named gives it
    int number  # its place in the table of normalizers.pxi, or -1 for a user's routine
    Stepper stepper
    size_t address  # of a user's routine
    size_t lock  # which keeps two threads from being in that routine at once
    bint takes_float


cdef struct Lane:
    Mat3 matrix
    Method method
    double error2  # the squared orthogonality error after normalizing
    double error2_before


cdef enum Order:  # of a normalizer's step, as in loop.parameters.STEPS
    FIRST_ORDER
    SECOND_ORDER
    ALL_ORDERS


cdef struct Stepping:
    Order order
    bint measures  # the orthogonality errors, which take as long as the step itself
