"""The lanes in float64."""

from cpython.pythread cimport PyThread_allocate_lock

ctypedef double real

include "lanes.pxi"
include "stacks.pxi"

BUILT_IN = {}


cdef void list_method(void* _job, Kernel _kernel, const char* name, const char* text) noexcept nogil:
    with gil:
        BUILT_IN[name.decode()] = text.decode()


each_method(list_method, NULL)


def new_lock():
    """The address of a lock that is taken without the GIL. It lasts as long as the process."""
    return <size_t>PyThread_allocate_lock()
