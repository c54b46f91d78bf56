"""The firmware's loop: steps every lane through the motion, and pulls each towards the exact step.

A lane's added error is its angle from `exact`, which takes the same steps exactly. Whatever the producer of
the motion gets wrong or corrects is common to both, and cancels.
"""

from libc.math cimport fabs
from libc.string cimport memset

from cy_core.loop.motion cimport MotionFlag
from cy_core.normalizers cimport lanes32, lanes64
from cy_core.normalizers.geometry cimport (
    GRAVITY, add, added_error, dot, heading_error, identity, is_zero, length, mix, rodrigues, scale,
)
from cy_core.normalizers.lane cimport Order, Stepper

from cy_core.loop.parameters import CORRECTION_PERIOD_S, FORCE_TOLERANCE, STEPS
from cy_core.normalizers.methods import method_named


cdef enum:
    BATCH = 64  # steps that are worked out before the lanes take them


cdef double CORRECTION_PERIOD = CORRECTION_PERIOD_S, TOLERANCE = FORCE_TOLERANCE
cdef double FIRST_PHASE = 0.0013  # keeps the steps just before round stamps, where rounding would decide


cdef void start(Loop* loop, tuple names) except *:
    """One lane for each method name."""
    if len(names) > MOST_LANES:
        raise ValueError(f"{len(names)} lanes were asked for: at most {MOST_LANES} can run")
    memset(loop, 0, sizeof(Loop))
    loop.count = len(names)
    for i, name in enumerate(names):
        loop.lanes[i].method = method_named(name)
    restart(loop, identity())
    loop.started, loop.row_is_finished = False, True


cdef void tune(Loop* loop, object settings, double rate) except *:
    """Apply FilterSettings, with `rate` in place of their `loop_rate`."""
    cdef LoopTuning* tuning = &loop.tuning
    cdef bint corrects = settings.correction != "off"
    tuning.rate, tuning.single = rate, settings.precision == "float32"
    tuning.stepping.order = <Order><int>STEPS.index(settings.step)
    tuning.tilt_pace = 1 / settings.tilt_time if corrects else 0
    tuning.heading_pace = 1 / settings.heading_time if corrects else 0


cdef void switch_method(Loop* loop, int lane, int like) noexcept nogil:
    """Give a lane the method of another. It keeps its matrix, as firmware would."""
    loop.lanes[lane].method = loop.lanes[like].method
    if not loop.started:
        restart_lane(loop, lane)
    elif not loop.stepped >> lane & 1 and loop.lanes[lane].method.stepper != Stepper.EXACTLY:
        restart_lane(loop, lane)


cdef inline void restart_lane(Loop* loop, int i) noexcept nogil:
    cdef Lane* lane = &loop.lanes[i]
    lane.matrix, lane.error2, lane.error2_before = loop.exact, 0, 0
    loop.stepped &= ~(<uint32_t>1 << i)
    loop.stepped |= <uint32_t>(lane.method.stepper != Stepper.EXACTLY) << i & ~loop.idle


cdef void restart(Loop* loop, Mat3 attitude) noexcept nogil:
    cdef int i
    loop.started, loop.exact_is_best, loop.diverged = True, True, 0
    loop.best = loop.exact = attitude
    loop.pending = loop.force = Vec3(0, 0, 0)
    loop.phase, loop.uncorrected_for = FIRST_PHASE, 0
    for i in range(loop.count):
        restart_lane(loop, i)


cdef double trust_in_force(double size) noexcept nogil:
    """How far a small firmware trusts a specific force of this size to point up: wholly at 1 g."""
    return max(0.0, 1 - fabs(1 - size / GRAVITY) / TOLERANCE)


cdef void correct(Loop* loop) noexcept nogil:
    """Pull each lane towards `exact`, and move both to where the producer now has the attitude.

    Both are exact rotations, so they can neither rescue a normalizer nor harm one.
    """
    cdef double dt = loop.uncorrected_for, tilt_gain = 0, heading_gain = 0
    cdef Mat3 target = loop.best, shift, m
    cdef Vec3 down = loop.exact.z, pull
    cdef int i
    if dt >= CORRECTION_PERIOD:
        tilt_gain = trust_in_force(length(loop.force) / dt) * min(1.0, dt * loop.tuning.tilt_pace)
        heading_gain = min(1.0, dt * loop.tuning.heading_pace)
        loop.force, loop.uncorrected_for = Vec3(0, 0, 0), 0
    if not is_zero(loop.pending):
        target = product(target, rodrigues(scale(-1, loop.pending)))
    shift = catch_up(loop, target)
    for i in range(loop.count):
        if loop.stepped >> i & 1:
            m = loop.lanes[i].matrix
            if heading_gain:
                pull = Vec3(
                    tilt_gain * dot(m.y, down), -tilt_gain * dot(m.x, down),
                    -heading_gain * heading_error(m, loop.exact),
                )
                m = product(rodrigues(pull), m)
            loop.lanes[i].matrix = m if loop.exact_is_best else product(m, shift)
    loop.exact, loop.exact_is_best = target, is_zero(loop.pending)


cdef inline void step_lanes(Loop* loop, const Vec3* angles, int steps) noexcept nogil:
    """A lane that has diverged stays as it is until the next row, so that its wreck is shown."""
    turn_all = lanes32.turn_all if loop.tuning.single else lanes64.turn_all
    loop.diverged |= turn_all(loop.lanes, loop.stepped & ~loop.diverged, angles, steps, &loop.tuning.stepping)


cdef inline Vec3 turn_between(const Motion* motion, double start, double end) noexcept nogil:
    """Both are shares of the motion's time."""
    cdef double from_middle = 0.5 * (start + end - 1) * motion.dt * motion.dt
    return mix(end - start, motion.turn, (end - start) * from_middle, motion.slope)


cdef inline void step_at_rate(Loop* loop, const Motion* motion) noexcept nogil:
    """Each step turns by the integral of the rate over one period, as a gyro's driver sums it."""
    cdef double periods = motion.dt * loop.tuning.rate, start = 0, end
    cdef int i, waiting = 0, steps = <int>(loop.phase + periods)
    cdef Vec3 angles[BATCH]
    for i in range(steps):
        end = min(1.0, (i + 1 - loop.phase) / periods)
        angles[waiting] = add(loop.pending, turn_between(motion, start, end))
        loop.exact = product(loop.exact, rodrigues(angles[waiting]))
        loop.pending, start = Vec3(0, 0, 0), end
        waiting += 1
        if waiting == BATCH or i == steps - 1:
            step_lanes(loop, angles, waiting)
            waiting = 0
    loop.pending = add(loop.pending, turn_between(motion, start, 1))
    loop.phase += periods - steps
    loop.exact_is_best = False


cdef inline void step_once_a_row(Loop* loop, const Motion* motion) noexcept nogil:
    loop.pending = add(loop.pending, motion.turn)
    loop.exact_is_best &= not motion.flags & (MotionFlag.CORRECTED | MotionFlag.UNFINISHED)
    if motion.flags & MotionFlag.UNFINISHED:
        return
    step_lanes(loop, &loop.pending, 1)
    loop.exact = motion.attitude if loop.exact_is_best else product(loop.exact, rodrigues(loop.pending))
    loop.pending = Vec3(0, 0, 0)


cdef inline void begin_row(Loop* loop) noexcept nogil:
    cdef int i
    if loop.diverged:
        for i in range(loop.count):
            if loop.diverged >> i & 1:
                restart_lane(loop, i)
        loop.diverged = 0
    memset(loop.readings, 0, loop.count * sizeof(Reading))


cdef void take_motion(Loop* loop, const Motion* motion) noexcept nogil:
    cdef bint is_new_row = loop.row_is_finished
    loop.row_is_finished = not motion.flags & MotionFlag.UNFINISHED
    if is_new_row:
        begin_row(loop)
    if motion.flags & MotionFlag.RESTART or not loop.started:
        restart(loop, motion.attitude)
        return
    if not (motion.dt or motion.flags & MotionFlag.CORRECTED):  # a sample that was repeated or late
        return
    # The correction comes first, so that a row shows each lane at its worst.
    if loop.tuning.rate:
        if loop.uncorrected_for >= CORRECTION_PERIOD:
            correct(loop)
    elif is_new_row and (loop.uncorrected_for >= CORRECTION_PERIOD or not loop.exact_is_best):
        correct(loop)
    loop.force = mix(1, loop.force, motion.dt, motion.force)
    loop.uncorrected_for += motion.dt
    loop.best = motion.attitude
    if motion.flags & MotionFlag.UNSEEN:
        loop.exact_is_best = False
        correct(loop)
    elif loop.tuning.rate:
        step_at_rate(loop, motion)
    else:
        step_once_a_row(loop, motion)


cdef inline double worse(double old, double new) noexcept nogil:
    """NaN is the worst of all."""
    return old if new <= old or old != old else new


cdef void read_lanes(Loop* loop) noexcept nogil:
    """Call after each motion, to bring the `readings` up to date."""
    cdef Reading* reading
    cdef const Lane* lane
    cdef int i
    for i in range(loop.count):
        reading, lane = &loop.readings[i], &loop.lanes[i]
        if loop.stepped >> i & 1 and not reading.is_of_wreck:
            reading.error2 = worse(reading.error2, lane.error2)
            reading.error2_before = worse(reading.error2_before, lane.error2_before)
            reading.added = worse(reading.added, added_error(lane.matrix, loop.exact))
            reading.is_of_wreck = loop.diverged >> i & 1
