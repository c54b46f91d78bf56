# Addresses of NumPy arrays. Typed memoryviews would add their whole runtime to every module.

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer


cdef inline void* address(object array, Py_ssize_t least_bytes, bint writable) except? NULL:
    """Where a contiguous array starts, after checking its size. Valid while the caller holds the array."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | (PyBUF_WRITABLE if writable else 0))
    cdef void* start = view.buf
    cdef Py_ssize_t size = view.len
    PyBuffer_Release(&view)
    if size < least_bytes:
        raise ValueError(f"an array of {size} bytes was given where {least_bytes} are needed")
    return start


cdef inline const void* readable(object array, Py_ssize_t least_bytes) except? NULL:
    return address(array, least_bytes, False)


cdef inline void* writable(object array, Py_ssize_t least_bytes) except? NULL:
    return address(array, least_bytes, True)
