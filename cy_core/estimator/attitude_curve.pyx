"""The second producer of motion: a smooth curve through the attitudes that the autopilot reports.

Between two reports the body rate changes evenly from one's to the other's. The turn that this leaves
unexplained is blended in by 3u² - 2u³, which has no slope at either end. For small angles that is the cubic
Hermite spline. For large ones it needs no choice of branch, so a spin of over half a turn between two reports
keeps its direction. The curve passes through every report, so nothing drifts.
"""

from libc.math cimport M_PI, ceil, fabs

from cy_core.normalizers.geometry cimport (
    add, dot, length, mix, product, rodrigues, root, rotation_vector, scale, sub, transposed,
)


cdef enum:  # of Curve.trust
    LEAST_TRUST = -6
    ENOUGH_TRUST = -2  # so that the first reset, before any turn, does not discredit sound rates
    MOST_TRUST = 10
    VOTE_FOR = 2  # of an arc that its rates explain
    VOTE_AGAINST = 1  # of one whose rates are of another size, which a reset can also cause
    VOTE_IF_REVERSED = 3  # of one whose rates point the other way, which nothing but wrong axes causes

cdef double SPIN_REMAINDER = 1.0  # rad: a spin's rates must lead to within this of the next attitude
cdef double CLEAR_TURN = 3.0  # times the least turn that votes, from which a turn's direction is sure


cdef inline Vec3 turn_from(Mat3 start, Mat3 end) noexcept nogil:
    return rotation_vector(product(transposed(start), end))


cdef inline Mat3 rates_turn(const Arc* arc, int piece) noexcept nogil:
    cdef double middle = (piece + 0.5) / arc.pieces, dt = arc.dt / arc.pieces
    return rodrigues(mix(dt * (1 - middle), arc.start_rate, dt * middle, arc.end_rate))


cdef void set_rates(Arc* arc, Vec3 start_rate, Vec3 end_rate) noexcept nogil:
    cdef Mat3 by_rates = arc.start
    cdef int piece
    arc.start_rate, arc.end_rate = start_rate, end_rate
    for piece in range(arc.pieces):
        by_rates = product(by_rates, rates_turn(arc, piece))
    arc.remainder = turn_from(by_rates, arc.end)


cdef void open_arc(
    Arc* arc, const Parameters* tuned, const Report* last, const Report* report
) noexcept nogil:
    arc.time, arc.dt, arc.start, arc.end = report.time, report.dt, last.attitude, report.attitude
    arc.pieces, arc.pieces_done = max(1, <int>ceil(report.dt / tuned.longest_piece)), 0
    arc.by_rates = arc.reached = last.attitude


cdef bint has_usable_rates(Curve* curve, const Parameters* tuned, const Arc* arc) noexcept nogil:
    """Betaflight sends zeros, and INAV degrees a second in its own axes. Each arc casts a vote."""
    cdef Vec3 seen = turn_from(arc.start, arc.end)
    cdef Vec3 told = mix(0.5 * arc.dt, arc.start_rate, 0.5 * arc.dt, arc.end_rate)
    cdef double fastest = max(length(arc.start_rate), length(arc.end_rate))
    cdef double seen_size = length(seen), told_size = length(told), least = tuned.least_voting_turn
    if not 0 < fastest < tuned.fastest_rate or not told_size < tuned.fastest_rate * arc.dt:
        return False
    if told_size > M_PI and curve.trust > 0 and length(arc.remainder) < SPIN_REMAINDER:
        return True  # a spin, whose whole revolutions the attitudes do not show
    cdef bint is_turning = seen_size > min(least, tuned.least_voting_rate * arc.dt)
    if is_turning and length(sub(seen, told)) < tuned.rate_mismatch * seen_size:
        curve.trust = min(curve.trust + <int>VOTE_FOR, <int>MOST_TRUST)
        return True
    cdef bint is_too_large = told_size > tuned.wrong_rate_factor * seen_size + least
    cdef bint is_too_small = seen_size > tuned.wrong_rate_factor * fastest * arc.dt + least
    cdef bint is_reversed = min(seen_size, told_size) > CLEAR_TURN * least and dot(seen, told) < 0
    if is_too_large or is_too_small or is_reversed:
        curve.trust -= VOTE_IF_REVERSED if is_reversed else VOTE_AGAINST
        curve.trust = max(curve.trust, <int>LEAST_TRUST)
    return curve.trust > 0 or (curve.trust >= ENOUGH_TRUST and not (is_too_large or is_reversed))


cdef inline double level_part(Vec3 turn, Mat3 attitude) noexcept nogil:
    return root(max(0.0, dot(turn, turn) - dot(turn, attitude.z) ** 2))


cdef bint is_jump(const Parameters* tuned, Vec3 turn, const Arc* arc, double nearby_rate) noexcept nogil:
    """Whether a turn is far more than an aircraft makes in that time, between two moments of that rate."""
    cdef double by_rate = tuned.jump_by_rate * nearby_rate * arc.dt + tuned.least_jump
    cdef double burst = 0.25 * arc.dt * arc.dt  # the turn, for each rad/s² of speeding up and then stopping
    return (
        level_part(turn, arc.end) > by_rate + min(tuned.tilt_burst * burst, tuned.largest_burst)
        or fabs(dot(turn, arc.end.z)) > by_rate + min(tuned.heading_burst * burst, tuned.largest_burst)
    )


cdef void take_as_reset(Arc* arc, bint is_certain) noexcept nogil:
    """The rates' own turn stands in. A jump of tilt may also have been a crash, so it is held in doubt."""
    arc.doubt = 0 if is_certain else level_part(arc.remainder, arc.end) / arc.dt
    arc.remainder = Vec3(0, 0, 0)


cdef void rates_from_chords(Curve* curve, const Parameters* tuned, Arc* arc) noexcept nogil:
    """The slopes of the parabola through this arc's two reports and the one before."""
    cdef Vec3 chord = scale(1 / arc.dt, turn_from(arc.start, arc.end)), start_rate = chord
    cdef double weight = arc.dt / (arc.dt + curve.chord_dt)
    if curve.chord_dt:
        start_rate = mix(weight, curve.chord, 1 - weight, chord)
    set_rates(arc, start_rate, mix(2, chord, -1, start_rate))
    arc.doubt = tuned.doubt_by_bend * length(sub(chord, curve.chord)) if curve.chord_dt else 0
    curve.chord, curve.chord_dt = chord, arc.dt


cdef void decide(Curve* curve, const Parameters* tuned, Arc* arc, Vec3 next_chord) noexcept nogil:
    """A sudden change was a turn if the aircraft went on turning that way."""
    cdef Vec3 turn = turn_from(arc.start, arc.end)
    if dot(turn, next_chord) > 0 and not is_jump(tuned, turn, arc, 2 * length(next_chord)):
        rates_from_chords(curve, tuned, arc)
    else:
        set_rates(arc, curve.chord, curve.chord)
        take_as_reset(arc, False)


cdef void begin(Curve* curve, const Report* report) noexcept nogil:
    """At the first report, and after a gap. What is known of the rates is kept."""
    curve.last, curve.chord, curve.chord_dt, curve.is_undecided = report[0], Vec3(0, 0, 0), 0, False


cdef int extend(Curve* curve, const Parameters* tuned, const Report* report, Arc* arcs) noexcept nogil:
    """Draw the curve on to this report. Returns how many `arcs` are ready, which is none, one or two."""
    cdef int count = curve.is_undecided
    cdef Arc* arc = &arcs[count]
    open_arc(arc, tuned, &curve.last, report)
    cdef Vec3 turn = turn_from(arc.start, arc.end)
    if curve.is_undecided:
        arcs[0], curve.is_undecided = curve.undecided, False
        decide(curve, tuned, &arcs[0], scale(0 if report.follows_reset else 1 / arc.dt, turn))

    set_rates(arc, curve.last.rate, report.rate)
    curve.last = report[0]
    if has_usable_rates(curve, tuned, arc):
        arc.doubt = length(arc.remainder) / arc.dt
        if report.follows_reset or is_jump(
            tuned, arc.remainder, arc, max(length(arc.start_rate), length(arc.end_rate))
        ):
            take_as_reset(arc, report.follows_reset)
        curve.chord = add(mix(0.5, arc.start_rate, 0.5, arc.end_rate), scale(1 / arc.dt, arc.remainder))
        curve.chord_dt = arc.dt
    elif report.follows_reset:
        set_rates(arc, curve.chord, curve.chord)
        take_as_reset(arc, True)
    elif is_jump(tuned, turn, arc, length(curve.chord)):
        curve.undecided, curve.is_undecided = arc[0], True
        return count
    else:
        rates_from_chords(curve, tuned, arc)
    return count + 1


cdef bint next_piece(Arc* arc, Motion* motion) noexcept nogil:
    """Fill in all of a motion but its force and its flags. False when the arc is used up."""
    if arc.pieces_done == arc.pieces:
        return False
    cdef Mat3 before = arc.reached
    arc.by_rates = product(arc.by_rates, rates_turn(arc, arc.pieces_done))
    arc.pieces_done += 1
    cdef double u = arc.pieces_done / <double>arc.pieces
    arc.reached = product(arc.by_rates, rodrigues(scale(u * u * (3 - 2 * u), arc.remainder)))
    motion.time, motion.dt, motion.doubt = arc.time - (1 - u) * arc.dt, arc.dt / arc.pieces, arc.doubt
    motion.turn, motion.slope = turn_from(before, arc.reached), Vec3(0, 0, 0)
    motion.attitude = arc.end if arc.pieces_done == arc.pieces else arc.reached
    return True
