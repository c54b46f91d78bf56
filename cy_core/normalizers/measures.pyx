"""Normalizing and measuring one matrix or a stack of them."""

from libc.math cimport atan2, hypot, sqrt

from cy_core.normalizers cimport lanes32, lanes64
from cy_core.buffers cimport readable, writable
from cy_core.normalizers.geometry cimport Mat3, Vec3, defect, squared_norm
from cy_core.normalizers.lane cimport Method

import numpy as np

from cy_core.normalizers.methods import NORMALIZERS, STEPPERS, method_named


cdef object as_stack(matrices, dtype=None):
    array = np.asarray(matrices)
    if array.shape[max(array.ndim - 2, 0):] != (3, 3):
        raise ValueError(f"matrices has shape {array.shape}: give (3, 3) or (..., 3, 3)")
    if array.dtype.kind not in "fiub":
        raise TypeError(f"matrices holds {array.dtype}: give real numbers")
    if dtype is None:
        dtype = np.float32 if array.dtype.type is np.float32 else np.float64
    return np.require(array, dtype, ["C", "A"])


def normalize(matrices, str method, out=None):
    """Apply a normalizer to a (3, 3) matrix or a (..., 3, 3) stack, in its own precision.

    The result is NaN where the method has no answer. `out` may be `matrices` itself.
    """
    if method in STEPPERS:
        raise ValueError(f"{method} is a way to step, not a normalizer: choose {', '.join(NORMALIZERS)}")
    cdef Method kernel = method_named(method)
    stack = as_stack(matrices)
    if out is None:
        out = np.empty_like(stack)
    elif not (isinstance(out, np.ndarray) and out.shape == stack.shape and out.dtype == stack.dtype):
        raise ValueError(f"out must be a {stack.dtype} array of shape {stack.shape}")
    direct = out.flags.c_contiguous and out.flags.aligned
    direct = direct and (out is stack or not np.may_share_memory(out, stack))
    result = out if direct else np.empty_like(stack)

    cdef const void* source = readable(stack, stack.nbytes)
    cdef void* target = writable(result, stack.nbytes)
    cdef Py_ssize_t count = stack.size // 9
    cdef bint single = stack.dtype == np.float32
    with nogil:
        if single:
            lanes32.normalize_all(kernel, source, target, count)
        else:
            lanes64.normalize_all(kernel, source, target, count)
    if not direct:
        out[...] = result
    return out


def orthogonality_error(matrices):
    """The Frobenius norm of M Mᵀ - I for each matrix, always worked out in float64."""
    stack = as_stack(matrices, np.float64)
    errors = np.empty(stack.shape[:stack.ndim - 2])
    cdef Py_ssize_t i, count = errors.size
    cdef const Mat3* source = <const Mat3*>readable(stack, count * sizeof(Mat3))
    cdef double* target = <double*>writable(errors, count * sizeof(double))
    with nogil:
        for i in range(count):
            target[i] = sqrt(squared_norm(defect(source[i])))
    return errors[()]


cdef inline Vec3 euler(Mat3 m) noexcept nogil:
    cdef double level = hypot(m.z.y, m.z.z), pitch = atan2(-m.z.x, level)
    if level < 1e-9:  # straight up or down, where roll and yaw are one turn: call it yaw
        return Vec3(0, pitch, atan2(-m.x.y, m.y.y))
    return Vec3(atan2(m.z.y, m.z.z), pitch, atan2(m.y.x, m.x.x))


def euler_angles(matrices):
    """Roll, pitch and yaw in radians, as (..., 3)."""
    stack = as_stack(matrices, np.float64)
    angles = np.empty(stack.shape[:stack.ndim - 1])
    cdef Py_ssize_t i, count = stack.size // 9
    cdef const Mat3* source = <const Mat3*>readable(stack, count * sizeof(Mat3))
    cdef Vec3* target = <Vec3*>writable(angles, count * sizeof(Vec3))
    with nogil:
        for i in range(count):
            target[i] = euler(source[i])
    return angles
