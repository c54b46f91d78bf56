"""The filter over arrays that are already in memory."""

from libc.math cimport isfinite
from libc.stdint cimport uint32_t

from cy_core.buffers cimport readable, writable
from cy_core.estimator cimport ahrs
from cy_core.estimator.imu_motion cimport motion_of_sample
from cy_core.estimator.state cimport Ahrs
from cy_core.loop cimport loop
from cy_core.loop.loop cimport Loop, catch_up
from cy_core.loop.motion cimport Motion
from cy_core.mavlink.clock cimport may_jump
from cy_core.normalizers.geometry cimport Mat3, Vec3, product, squared_norm

import numpy as np

from cy_core.estimator.airframes import check_airframe
from cy_core.estimator.settings import FilterSettings
from cy_core.loop.parameters import USUAL_LOOP_RATES_HZ
from cy_core.estimator.unit_checks import warn_of_wrong_units


cdef extern from *:
    """
    #ifdef __GNUC__
    #define PREFETCH(address) __builtin_prefetch((const void*)(address), 1)
    #else
    #define PREFETCH(address)
    #endif
    """
    void PREFETCH(size_t address) noexcept nogil


cdef enum:
    AHEAD = 512  # bytes. Ten lanes write to more places at once than the processor foresees


cdef inline void store(void* target, Py_ssize_t index, const Mat3* matrix, bint single) noexcept nogil:
    cdef const double* cells = <const double*>matrix
    cdef int i
    if single:
        PREFETCH(<size_t>(<float*>target + 9 * index) + AHEAD)
        for i in range(9):
            (<float*>target)[9 * index + i] = <float>cells[i]
    else:
        PREFETCH(<size_t>(<Mat3*>target + index) + AHEAD)
        PREFETCH(<size_t>(<Mat3*>target + index) + AHEAD + 64)
        (<Mat3*>target)[index] = matrix[0]


cdef struct Filter:
    Ahrs ahrs
    Loop loop


cdef inline void take_sample(
    Filter* state, Filter* spare, double stamp, const Vec3* gyro, const Vec3* accel, const Vec3* mag
) noexcept nogil:
    cdef Motion motion
    if may_jump(&state.ahrs.clock, stamp):
        if ahrs.take_back_if_wild(&state.ahrs, &spare.ahrs, stamp):
            state.loop = spare.loop
        else:
            spare.loop = state.loop
    cdef uint32_t flags = ahrs.take_sample(&state.ahrs, stamp, gyro, accel, mag, False)
    if state.loop.stepped:
        motion_of_sample(&state.ahrs, flags, stamp, &motion)
        loop.take_motion(&state.loop, &motion)


cdef inline void store_lanes(void* target, Py_ssize_t index, Py_ssize_t count, Filter* state) noexcept nogil:
    cdef const Loop* lanes = &state.loop
    cdef const Mat3* shown
    cdef Mat3 shift, shifted
    cdef int lane
    if not lanes.exact_is_best:
        shift = catch_up(lanes, lanes.best)
    for lane in range(lanes.count):
        shown = &lanes.lanes[lane].matrix
        if not lanes.stepped >> lane & 1 or (lanes.diverged and not isfinite(squared_norm(shown[0]))):
            shown = &state.ahrs.attitude
        elif not lanes.exact_is_best:
            shifted = product(shown[0], shift)
            shown = &shifted
        store(target, lane * count + index, shown, lanes.tuning.single)


cdef object vectors(str name, values, Py_ssize_t count):
    array = np.require(values, np.float64, ["C", "A"])
    if array.shape != (count, 3):
        raise ValueError(f"{name} has shape {array.shape}: give ({count}, 3), one row for each time")
    return array


def estimate(time, gyro, accel, mag=None, *, methods=("exact",), airframe=None, **settings):
    """Body-to-earth matrices, as (methods, N, 3, 3), from N samples in s, rad/s and m/s².

    Body axes are forward, right, down, so a level sensor at rest reads (0, 0, -g). `mag` may have any
    unit. The settings are `precision`, `correction`, `tilt_time`, `heading_time`, `bias_time`, `delay`,
    `declination`, `loop_rate` and `step`. Each matrix depends only on the samples up to its own.

    `airframe` is "multirotor" or "plane" for a sensor in flight, whose accelerations are not those of one
    in the hand. Numbers that cannot be in these units raise a RuntimeWarning.

    A lane that diverges shows its wrecked matrix for that sample, if it is finite, and restarts from `exact`.
    """
    chosen = FilterSettings(**settings)
    check_airframe(airframe)
    names = (methods,) if isinstance(methods, str) else tuple(methods)
    time = np.require(time, np.float64, ["C", "A"])
    if time.ndim != 1:
        raise ValueError(f"time has shape {time.shape}: give one stamp in seconds for each sample")
    cdef Py_ssize_t i, count = len(time)
    gyro, accel = vectors("gyro", gyro, count), vectors("accel", accel, count)
    warn_of_wrong_units(time, gyro, accel)
    cdef const double* stamps = <const double*>readable(time, 0)
    cdef const Vec3* rates = <const Vec3*>readable(gyro, 0)
    cdef const Vec3* forces = <const Vec3*>readable(accel, 0)
    cdef const Vec3* fields = NULL
    cdef Vec3 no_field = Vec3(0, 0, 0)
    if mag is not None:
        mag = vectors("mag", mag, count)
        fields = <const Vec3*>readable(mag, 0)

    cdef Filter state, spare
    ahrs.start(&state.ahrs)
    ahrs.tune(&state.ahrs, chosen)
    state.ahrs.tuning.on_rotors, state.ahrs.tuning.winged = airframe == "multirotor", airframe == "plane"
    state.ahrs.tuning.travels = state.ahrs.tuning.armed = airframe in ("multirotor", "plane")
    state.ahrs.drift.declination = state.ahrs.tuning.declination
    loop.start(&state.loop, names)
    usual_rate = USUAL_LOOP_RATES_HZ["plane" if airframe == "plane" else "copter"]
    loop.tune(&state.loop, chosen, usual_rate if chosen.loop_rate == "auto" else chosen.loop_rate_hz or 0)
    matrices = np.empty((len(names), count, 3, 3), chosen.precision)
    cdef void* target = writable(matrices, matrices.nbytes)
    with nogil:
        for i in range(count):
            take_sample(&state, &spare, stamps[i], &rates[i], &forces[i], &fields[i] if fields else &no_field)
            store_lanes(target, i, count, &state)
    return matrices
