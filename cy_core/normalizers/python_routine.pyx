"""A user's Python function in the shape of a C routine, for a lane to call.

Python runs a signal's handler between two bytecodes, and nothing can be raised through the C caller. This
is compiled so that the only bytecodes are the function's own, where what a handler raises can be caught.
It is raised again as soon as the C caller has returned.
"""

from cpython.exc cimport PyErr_SetObject
from cpython.pythread cimport PyThread_get_thread_ident
from libc.math cimport NAN
from libc.string cimport memcpy

from cy_core.buffers cimport readable, writable

import signal
import threading
import traceback

import numpy as np


cdef extern from "Python.h":
    int Py_AddPendingCall(int (*function)(void*) noexcept, void* argument)


cdef enum:
    MATRIX_BYTES = 9 * 8

cdef object interruption = None  # the exception that waits to be raised in the main thread
cdef unsigned long interrupted_thread = 0


cdef int raise_interruption(void* _) noexcept:
    global interruption
    error, interruption = interruption, None
    PyErr_SetObject(type(error), error)
    return -1


cdef bint is_from_a_signal(object error) except -1:
    if threading.current_thread() is not threading.main_thread():
        return False
    if isinstance(error, KeyboardInterrupt):
        return True
    if isinstance(error, Exception):
        return False
    handlers = [getattr(signal.getsignal(number), "__code__", None) for number in signal.valid_signals()]
    return any([frame.f_code in handlers for frame, _ in traceback.walk_tb(error.__traceback__)])


cdef class PythonRoutine:
    """Call it with the address of nine doubles. They become NaN if the function raises an exception, and
    the first of those is kept as `method.failure`.
    """

    cdef object function, method

    def __init__(self, function, method):
        self.function, self.method = function, method

    def __call__(self, size_t address):
        global interruption, interrupted_thread
        cdef double* cells = <double*>address
        cdef int i
        if interruption is None or <unsigned long>PyThread_get_thread_ident() != interrupted_thread:
            try:
                if self.mend(cells):
                    return
            except BaseException as error:
                interruption, interrupted_thread = error, PyThread_get_thread_ident()
                Py_AddPendingCall(raise_interruption, NULL)
        for i in range(9):
            cells[i] = NAN

    cdef bint mend(self, double* cells) except -1:
        """False if the function failed. Raises only what a signal's handler raised."""
        try:
            matrix, mended = np.empty((3, 3)), np.empty((3, 3))  # the function may keep its argument
            memcpy(writable(matrix, MATRIX_BYTES), cells, MATRIX_BYTES)
            result = self.function(matrix)
            mended[...] = np.reshape(matrix if result is None else result, (3, 3))
            memcpy(cells, readable(mended, MATRIX_BYTES), MATRIX_BYTES)
        except BaseException as error:
            if is_from_a_signal(error):
                raise
            if self.method.failure is None:
                self.method.failure = traceback.format_exception_only(error).pop().strip()
            return False
        return True
