# Turns an IMU's stamps into time steps, through reboots, wraps, gaps and samples out of order.

from libc.math cimport NAN, fabs, isfinite
from libc.stdint cimport uint32_t

from cy_core.rows cimport Flag


cdef extern from *:
    const double LOST_PERIODS "4.5"  # a step of more has lost four samples in a row


cdef struct Clock:
    double stamp  # of the newest sample that counted
    double elapsed  # since the first sample
    double origin  # stamp - elapsed
    double dt  # the step that the last sample takes; 0 holds the lanes
    double period  # the usual step; 0 until there has been one
    double last_gap
    double before_jump  # the stamp before the last sample's jump, or NaN
    int behind  # samples in a row with a stamp well in the past
    int boots
    bint started
    bint replaced  # the next stamp is another sender's


cdef inline double longest_step(const Clock* clock) noexcept nogil:
    """Anything longer is a gap, whatever the motion."""
    return min(3.0, max(0.25, LOST_PERIODS * clock.period)) if clock.period else 3.0


cdef inline bint may_jump(const Clock* clock, double stamp) noexcept nogil:
    return fabs(stamp - clock.stamp) > 0.25


cdef inline bint jumps_back(const Clock* clock, double stamp) noexcept nogil:
    """Whether this stamp carries on from before the last sample's jump, which was then one wild stamp."""
    return 0 < stamp - clock.before_jump <= longest_step(clock) < fabs(stamp - clock.stamp)


cdef inline void jump(Clock* clock, double stamp, double passed) noexcept nogil:
    clock.before_jump, clock.stamp, clock.dt = clock.stamp, stamp, passed
    clock.elapsed += passed
    clock.origin = stamp - clock.elapsed
    clock.behind = 0


cdef inline uint32_t go_forward(Clock* clock, double stamp) noexcept nogil:
    cdef double dt = stamp - clock.stamp
    if dt > longest_step(clock):
        if dt <= 3 and fabs(dt - clock.last_gap) < 0.5 * dt:
            clock.period = dt  # two such gaps in a row: the stream has slowed down
        elif dt > 86400:  # the clock has been set to the date
            jump(clock, stamp, 1)
            return Flag.GAP | Flag.CLOCK_STEP
        else:
            clock.last_gap = dt
            jump(clock, stamp, dt)
            return Flag.GAP
    clock.period += (0.1 if clock.period else 1) * (dt - clock.period)
    clock.stamp, clock.dt, clock.last_gap, clock.behind = stamp, dt, 0, 0
    clock.elapsed = max(clock.elapsed, stamp - clock.origin)
    return Flag.LOW_RATE if clock.period > 0.15 and dt > 0.075 else 0  # under about 7 Hz is too slow


cdef inline uint32_t go_back(Clock* clock, double stamp) noexcept nogil:
    cdef double back = clock.stamp - stamp, span = 4294.967296  # 2³² microseconds
    for _ in range(2):
        if clock.stamp <= span and 0 < span - back < 3:
            clock.stamp -= span
            clock.origin -= span
            return go_forward(clock, stamp) | Flag.WRAP
        span *= 1000  # and milliseconds

    # After a reboot the stamp is small; after a correction of the clock it is near the old one. A sample
    # that took a slower link, or that has no stamp (0), can look like either, so the next one has to agree.
    cdef bint young = stamp < 0.5 * clock.stamp
    cdef bint restarts = back > 1 if young else (back > 2.5 and stamp < 300) or (back > 30 and stamp < 1e7)
    if restarts and (clock.behind or (young and stamp > 0)):
        clock.boots += 1
        jump(clock, stamp, min(max(stamp, 1.0), 60.0))  # at least its uptime has passed
        return Flag.REBOOT | Flag.GAP
    if back > 0.25:
        clock.behind += 1
    if clock.behind < 3:
        return Flag.LATE
    jump(clock, stamp, 3 * clock.period)
    return Flag.CLOCK_STEP | (Flag.GAP if back > 2.5 else 0)  # so far back, any time may have passed


cdef inline uint32_t tick(Clock* clock, double stamp) noexcept nogil:
    """Take one sample's stamp. Sets `dt` and `elapsed`, and returns what was odd about it."""
    clock.dt, clock.before_jump = 0, NAN
    if not isfinite(stamp):
        return Flag.NOT_FINITE | Flag.LATE
    if not clock.started:
        clock.started, clock.stamp, clock.origin, clock.boots = True, stamp, stamp, 1
        return 0
    if clock.replaced:
        jump(clock, stamp, 1)
        clock.replaced, clock.before_jump, clock.period = False, NAN, 0
        return Flag.REBOOT | Flag.GAP
    if stamp == clock.stamp:
        return Flag.REPEATED
    return go_forward(clock, stamp) if stamp > clock.stamp else go_back(clock, stamp)
