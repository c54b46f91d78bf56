"""Tells when a board's own attitude has failed: it is not a number, or sensors that agree contradict it.

To differ from the exact lane is not enough, since in a long turn without GPS it is the lane that is wrong.
The attitude has to break a rule that holds in any flight: it turns as a sound gyro does, and gravity
has a length of 1 g.
"""

from libc.math cimport INFINITY, M_PI, NAN, cos, fabs, isnan
from libc.string cimport memset

from cy_core.engine.witnesses cimport WitnessedSpan, Witness, WitnessKind
from cy_core.normalizers.geometry cimport GRAVITY, add, apply, cross, dot, length, scale, sub

cdef double DEGREE = M_PI / 180
cdef double CLOSE = cos(1.5 * DEGREE)
cdef double AGREES = cos(5 * DEGREE)
cdef double ASTRAY = cos(10 * DEGREE)
# An acceleration that passes for so large a tilt makes the force 10% longer than gravity.
cdef double FAR_OFF = cos(25 * DEGREE)
cdef double GRAVITY_TOLERANCE = 0.05
cdef double AGREES_FOR = 2.0  # seconds, after which a doubt is dropped
cdef double ONSET_TIME = 1.0  # seconds on either side of the onset, in which the fastest turn is looked for
cdef double LEAST_TURN = 3 * DEGREE  # in one span, to test anything by
cdef double FOLLOWS = 0.25  # the share of a turn that a witness may miss, and still confirm it
cdef double MISSES = 0.6
cdef double JUMP_TIME = 0.5  # seconds, which is one window
cdef double GENTLE_RATE = 1.0  # rad/s, at which a sound attitude never seems to jump
cdef int MOST_MISSED_TURNS = 5
cdef int MOST_FAR_WINDOWS = 6
cdef double LONGEST_WITHOUT_NUMBERS = 1.0  # seconds
cdef double STARTING_UP = 15.0  # seconds that a filter which has never been right may take to get there


cdef void clear(OnboardFilter* onboard) noexcept nogil:
    memset(onboard, 0, sizeof(OnboardFilter))
    onboard.agrees_since = onboard.numbers_stopped_at = NAN
    onboard.seen_at = onboard.close_at = onboard.fastest_at = -INFINITY


cdef void excuse(OnboardFilter* onboard) noexcept nogil:
    """After an impact, or a turn beyond the gyro's range, a wrong attitude is not the filter's fault."""
    if not onboard.has_failed:
        onboard.is_excused, onboard.is_in_doubt, onboard.agrees_since = True, False, NAN


cdef inline void begin_doubt(OnboardFilter* onboard, Vec3 down, double time) noexcept nogil:
    onboard.is_in_doubt, onboard.onset = True, Onset(time, onboard.fastest, down.z)
    onboard.worst_agreement, onboard.missed_turns, onboard.far_windows = 1, 0, 0


cdef void take_numbers(OnboardFilter* onboard) noexcept nogil:
    onboard.numbers_stopped_at, onboard.has_sent_numbers = NAN, True


cdef void take_no_numbers(OnboardFilter* onboard, Vec3 down, double time) noexcept nogil:
    """The board has sent NaN for its attitude, or a quaternion of zeros. `down` is the exact lane's."""
    if isnan(onboard.numbers_stopped_at):
        onboard.numbers_stopped_at = time
        if not (onboard.is_in_doubt or onboard.has_failed):
            begin_doubt(onboard, down, time)
    elif time - onboard.numbers_stopped_at > (
        LONGEST_WITHOUT_NUMBERS if onboard.has_sent_numbers else STARTING_UP
    ):
        onboard.has_failed = onboard.is_not_a_number = True


cdef void take_attitude(OnboardFilter* onboard, Vec3 own_down, Vec3 exact_down, double time) noexcept nogil:
    """The board's and the exact lane's, at one instant."""
    onboard.agreement, onboard.seen_at = dot(own_down, exact_down), time
    if onboard.agreement > CLOSE:
        onboard.close_at = time
    if onboard.agreement < AGREES:
        onboard.agrees_since = NAN
        if not (onboard.is_in_doubt or onboard.is_excused):
            begin_doubt(onboard, exact_down, time)
            if time - onboard.close_at < ONSET_TIME:
                onboard.onset.time = onboard.close_at
        onboard.worst_agreement = min(onboard.worst_agreement, onboard.agreement)
    elif isnan(onboard.agrees_since):
        onboard.agrees_since = time
    elif not onboard.has_failed:
        onboard.has_agreed |= time - onboard.agrees_since > 0.5 * AGREES_FOR
        if time - onboard.agrees_since > AGREES_FOR:
            onboard.is_in_doubt = onboard.is_excused = False


cdef void end_moment(OnboardFilter* onboard, const Witnesses* witnesses, const Mat3* exact) noexcept nogil:
    """`exact` is NULL while that lane does not follow the IMU."""
    cdef Vec3 rate = witnesses.mean_rate
    cdef double rate2 = dot(rate, rate), time = witnesses.time
    if rate2 > dot(onboard.fastest, onboard.fastest) or time - onboard.fastest_at > ONSET_TIME:
        onboard.fastest, onboard.fastest_at = rate, time
    if onboard.is_in_doubt:
        if time - onboard.onset.time < ONSET_TIME and rate2 > dot(onboard.onset.rate, onboard.onset.rate):
            onboard.onset.rate = rate
        if exact:
            onboard.force = add(onboard.force, apply(exact[0], witnesses.force))
        onboard.moments += 1


cdef inline Vec3 vector(const float* values) noexcept nogil:
    return Vec3(values[0], values[1], values[2])


cdef double share_missed(const Witness* witness, Vec3 bias) noexcept nogil:
    """How far the newest change is from what the gyro says, as a share. NaN if both are small."""
    cdef const WitnessedSpan* span = &witness.span
    if not witness.has_span:
        return NAN
    cdef Vec3 expected = cross(bias, vector(span.moments[3])), change = vector(span.change)
    expected = add(expected, cross(vector(span.moments[0]), Vec3(1, 0, 0)))
    expected = add(expected, cross(vector(span.moments[1]), Vec3(0, 1, 0)))
    expected = add(expected, cross(vector(span.moments[2]), Vec3(0, 0, 1)))
    cdef double size = max(length(expected), length(change))
    return length(sub(change, expected)) / size if size > LEAST_TURN else NAN


cdef inline void count_missed_turns(
    OnboardFilter* onboard, const Witnesses* witnesses, Vec3 bias
) noexcept nogil:
    cdef const Witness* own = &witnesses.each[<int>WitnessKind.DOWN]
    cdef bint has_jumped = witnesses.time - own.jumped_at < JUMP_TIME
    cdef bint is_gentle = length(witnesses.rate_before) < GENTLE_RATE
    cdef double missed = 1 if has_jumped and is_gentle else share_missed(own, bias)
    cdef double by_gravity = share_missed(&witnesses.each[<int>WitnessKind.GRAVITY], bias)
    cdef double by_compass = share_missed(&witnesses.each[<int>WitnessKind.FIELD], bias)
    if missed > MISSES and (by_gravity < FOLLOWS or by_compass < FOLLOWS):
        onboard.missed_turns += 1
    elif missed < FOLLOWS:
        onboard.missed_turns = max(0, onboard.missed_turns - 1)


cdef void end_window(OnboardFilter* onboard, const Witnesses* witnesses, Vec3 bias) noexcept nogil:
    """`bias` is the gyro's, as the exact lane has it."""
    if not onboard.moments:
        return
    cdef Vec3 force = scale(1 / (GRAVITY * onboard.moments), onboard.force)
    onboard.force, onboard.moments = Vec3(0, 0, 0), 0
    if not onboard.is_in_doubt or witnesses.time - onboard.seen_at > AGREES_FOR:
        return
    cdef double size = length(force)
    cdef bint is_vertical_sure = fabs(size - 1) < GRAVITY_TOLERANCE and -force.z > AGREES * size
    if onboard.agreement > FAR_OFF:
        onboard.far_windows = 0
    elif is_vertical_sure:
        onboard.far_windows += 1
    count_missed_turns(onboard, witnesses, bias)
    if onboard.has_agreed or witnesses.time - onboard.onset.time > STARTING_UP:
        onboard.has_failed |= onboard.far_windows >= MOST_FAR_WINDOWS
        onboard.has_failed |= onboard.missed_turns >= MOST_MISSED_TURNS and onboard.worst_agreement < ASTRAY
