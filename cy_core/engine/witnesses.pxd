from libc.stdint cimport int64_t

from cy_core.normalizers.geometry cimport Vec3


cpdef enum WitnessKind:  # a vector that is fixed to the earth
    GRAVITY  # by the accelerometer
    FIELD  # by the compass
    DOWN  # by the reference attitude
    NORTH


cdef enum:
    WITNESSES = 4
    MOST_POSES = 128


cpdef enum:
    OPENING_SPANS = 80  # kept for good, since a check by hand comes before the flight
    LATEST_SPANS = 80


cdef struct WitnessedSpan:  # witnesses.pyx documents the fields of these two
    float change[3]
    float moments[4][3]
    float direction[3]
    float turn[3]
    float rate_change[3]
    float length
    float unsteadiness


cdef struct Pose:
    float force[3]
    float rate[3]
    float down[3]


cdef struct Integrals:  # of a vector over each of the gyro's three angles, and over time
    Vec3 vector
    Vec3 moments[4]


cdef struct Witness:
    Integrals now  # the moments start from zero with each window
    Vec3 turn  # the gyro's integral, and the time, when the vector was last seen
    double time
    Integrals sum  # of `now`, over this window
    int count
    double shortest2
    double longest2
    Integrals before  # the mean over the window before, if the vector has been followed since
    double shortest2_before
    double longest2_before
    bint has_before
    bint is_broken  # within this window
    double jumped_at  # when it last moved too far to be followed, or 0
    WitnessedSpan span  # the newest, which `has_span` if this window gave one
    bint has_span
    int spans_to_keep  # after the last one that moved
    int64_t kept
    WitnessedSpan spans[OPENING_SPANS + LATEST_SPANS]


cdef struct Sums:  # over some samples
    Vec3 force
    Vec3 rate
    Vec3 turn
    double time
    int count


cdef struct Witnesses:
    Vec3 turn  # the integral of the gyro as it was read, in whatever unit that is
    Vec3 rate
    double time
    double rests_until  # no sample is taken before then
    double moment_ends
    double window_ends
    Sums moment  # about a tenth of a second
    Sums window  # about half a second
    Vec3 force  # the means over the last whole moment
    Vec3 mean_rate
    Vec3 rate_before  # the means over the window before
    Vec3 turn_before
    Vec3 field  # the last that was taken
    Vec3 down  # the last in this window, or zeros
    bint wants_attitude
    Witness each[WITNESSES]
    int64_t windows
    int64_t pose_every  # windows
    int pose_count
    Pose poses[MOST_POSES]


cdef inline void add_to(Vec3* total, double share, const Vec3* part) noexcept nogil:
    total.x += share * part.x
    total.y += share * part.y
    total.z += share * part.z


cdef inline bint take_sample(
    Witnesses* witnesses, double time, const Vec3* rate, const Vec3* force
) noexcept nogil:
    """All the work of one sample. Returns whether it is time to call `end_moment`."""
    cdef Sums* moment = &witnesses.moment
    cdef double half_step = 0.5 * (time - witnesses.time)
    add_to(&witnesses.turn, half_step, &witnesses.rate)
    add_to(&witnesses.turn, half_step, rate)
    witnesses.rate, witnesses.time = rate[0], time
    add_to(&moment.force, 1, force)
    add_to(&moment.rate, 1, rate)
    add_to(&moment.turn, 1, &witnesses.turn)
    moment.time += time
    moment.count += 1
    return time >= witnesses.moment_ends


cdef void clear(Witnesses* witnesses) noexcept nogil
cdef void take_attitude(Witnesses* witnesses, Vec3 north, Vec3 down, double lead) noexcept nogil
cdef void lose_track(Witnesses* witnesses) noexcept nogil
cdef bint end_moment(Witnesses* witnesses, Vec3 field) noexcept nogil
cdef tuple as_arrays(const Witnesses* witnesses)
