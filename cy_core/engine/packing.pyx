"""Rows as the columns of a history: float32 `values`, and 16-bit `codes` for what is only looked at."""

from libc.math cimport M_PI, fabs, log2, sqrt
from libc.stdint cimport int16_t

from cy_core.buffers cimport readable, writable
from cy_core.engine.codes cimport LARGEST_CODE, NO_CODE, number_code, number_of
from cy_core.normalizers.geometry cimport Mat3
from cy_core.rows cimport Errors, Row

import numpy as np

from cy_core.normalizers.measures import euler_angles

# The columns of each array in their order. Those of the lanes come last, measure by measure.
SHARED_VALUES = ("roll", "pitch", "yaw", "ref_roll", "ref_pitch", "ref_yaw", "rate", "step", "mag_strength")
LANE_VALUES = ("orthogonality", "tilt", "heading")
SHARED_CODES = (
    "gyro_x", "gyro_y", "gyro_z", "accel_x", "accel_y", "accel_z", "bias_x", "bias_y", "bias_z",
    "vibration", "tilt_uncertainty", "gps_speed", "gps_fix", "imu_rate", "airspeed",
)
LANE_ANGLES = ("roll", "pitch", "yaw")
LANE_CODES = (*LANE_ANGLES, "added")

# An entry of a matrix is coded in even steps up to EVEN_UP_TO, and by its logarithm once it has diverged.
cdef double ENTRY_STEP = 2.0**-14, EVEN_UP_TO = 1.75, CODES_PER_DOUBLING = 32
cdef int EVEN_CODES = 28672


cdef inline int16_t entry_code(double entry) noexcept nogil:
    cdef double size = fabs(entry)
    if not size < 1e38:
        return NO_CODE
    if size < EVEN_UP_TO:
        size /= ENTRY_STEP
    else:
        size = EVEN_CODES + CODES_PER_DOUBLING * log2(size / EVEN_UP_TO)
    return <int16_t>(-<int>(size + 0.5) if entry < 0 else <int>(size + 0.5))


def pack_matrices(matrices):
    """(N, 3, 3) as codes, right to 3e-5 for a matrix that is near a rotation."""
    entries = np.ascontiguousarray(matrices, np.float64)
    codes = np.empty(entries.shape, np.int16)
    cdef Py_ssize_t i, count = entries.size
    cdef const double* source = <const double*>readable(entries, 8 * count)
    cdef int16_t* target = <int16_t*>writable(codes, 2 * count)
    with nogil:
        for i in range(count):
            target[i] = entry_code(source[i])
    return codes


def unpack_matrix(codes):
    sizes = np.abs(codes.astype(np.float64))
    large = EVEN_UP_TO * 2 ** ((sizes - EVEN_CODES) / CODES_PER_DOUBLING)
    entries = np.copysign(np.where(sizes < EVEN_CODES, sizes * ENTRY_STEP, large), codes)
    return np.where(codes == <int>NO_CODE, np.nan, entries)


cdef object meanings(bint of_angles):
    table = np.empty(1 << 16, np.float32)
    cdef float* cells = <float*>writable(table, 4 << 16)
    cdef int bits
    cdef int16_t code
    for bits in range(1 << 16):
        code = <int16_t>bits
        cells[bits] = number_of(code)
        if of_angles and code != NO_CODE:
            cells[bits] = <float>(code * 180.0 / <int>LARGEST_CODE)
    return table


# What each code stands for, with the code as the index. Angles are in even steps of 0.0055°.
NUMBERS, ANGLES = meanings(False), meanings(True)

cdef double DEGREES = 180 / M_PI


cdef inline int16_t direction_code(double y, double x) noexcept nogil:
    """The code of atan2(y, x). The series (Abramowitz and Stegun 4.4.47) is right to an eighth of a step."""
    cdef double across = fabs(y), along = fabs(x)
    if not across + along < 1e300:
        return NO_CODE
    cdef double t = min(across, along) / max(across, along, 1e-300), s = t * t
    cdef double angle = t * (0.999866 + s * (-0.3302995 + s * (0.180141 + s * (-0.085133 + s * 0.0208351))))
    angle = M_PI / 2 - angle if across > along else angle
    angle = M_PI - angle if x < 0 else angle
    cdef int size = <int>(angle * (<int>LARGEST_CODE / M_PI) + 0.5)
    return <int16_t>(-size if y < 0 else size)


cdef inline void pack_sensors(const Row* row, int16_t* codes) noexcept nogil:
    cdef int axis
    for axis in range(3):
        codes[axis] = number_code(<float>(DEGREES * row.gyro[axis]))
        codes[3 + axis] = number_code(row.accel[axis])
        codes[6 + axis] = number_code(<float>(DEGREES * row.gyro_bias[axis]))
    codes[9], codes[10] = number_code(row.vibration), number_code(<float>(DEGREES * row.tilt_uncertainty))
    codes[11], codes[12] = number_code(row.gps_speed), number_code(row.gps_fix)
    codes[13], codes[14] = number_code(row.imu_rate), number_code(row.airspeed)


def pack_columns(samples, errors, matrices):
    """The `values` and `codes` of (N,) ROWs, with angles in degrees.

    `errors` is (N, lanes). `matrices` is (N, lanes, 3, 3), or the last lane's alone: the others then have
    no attitude.
    """
    cdef Py_ssize_t i, count = len(samples)
    cdef int lane, lanes = errors.shape[1], known = min(matrices.shape[1], lanes)
    cdef int shared_values = len(SHARED_VALUES), shared_codes = len(SHARED_CODES)
    values = np.empty((count, shared_values + len(LANE_VALUES) * lanes), np.float32)
    codes = np.full((count, shared_codes + len(LANE_CODES) * lanes), <int>NO_CODE, np.int16)
    values[:, 0:3] = DEGREES * euler_angles(matrices[:, -1])
    values[:, 3:6] = DEGREES * euler_angles(samples["reference"].reshape(-1, 3, 3))
    cdef const Row* rows = <const Row*>readable(samples, count * sizeof(Row))
    cdef const Errors* error = <const Errors*>readable(errors, count * lanes * sizeof(Errors))
    cdef const Mat3* m = <const Mat3*>readable(matrices, count * known * sizeof(Mat3))
    cdef float* value = <float*>writable(values, 0)
    cdef int16_t* code = <int16_t*>writable(codes, 0)
    with nogil:
        for i in range(count):
            value[6], value[7] = <float>(DEGREES * rows[i].rate), <float>(DEGREES * rows[i].step)
            value[8] = rows[i].field
            pack_sensors(&rows[i], code)
            value += shared_values
            code += shared_codes
            for lane in range(lanes):
                value[lane] = <float>error.orthogonality
                value[lanes + lane] = <float>(DEGREES * error.tilt)
                value[2 * lanes + lane] = <float>(DEGREES * error.heading)
                code[3 * lanes + lane] = number_code(<float>(DEGREES * error.added))
                error += 1
            for lane in range(lanes - known, lanes):
                code[lane] = direction_code(m.z.y, m.z.z)
                code[lanes + lane] = direction_code(-m.z.x, sqrt(m.z.y * m.z.y + m.z.z * m.z.z))
                code[2 * lanes + lane] = direction_code(m.y.x, m.x.x)
                m += 1
            value += 3 * lanes
            code += 4 * lanes
    return values, codes
