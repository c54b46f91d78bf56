"""The lanes in float64."""

ctypedef double real

include "lanes.pxi"
include "stacks.pxi"

BUILT_IN = {}


cdef void list_method(void* _job, Kernel _kernel, const char* name, const char* text) noexcept nogil:
    with gil:
        BUILT_IN[name.decode()] = text.decode()


each_method(list_method, NULL)
