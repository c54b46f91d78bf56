from cy_core.engine.witnesses cimport Witnesses
from cy_core.normalizers.geometry cimport Mat3, Vec3


cdef struct Onset:  # when the board's attitude first went wrong, and the motion then
    double time
    Vec3 rate  # the fastest in the second before and after
    double tilt_cosine


cdef struct OnboardFilter:  # the board's own; times are the session's
    bint has_failed  # which holds until the board boots again
    bint is_not_a_number  # that is how
    bint has_agreed  # with the exact lane, at any time
    bint is_excused  # by something that upsets every filter, until it agrees again
    double upset_at  # when that last happened
    bint is_in_doubt
    Onset onset
    double agreement  # the cosine of its tilt from the exact lane, lately and at its worst while in doubt
    double worst_agreement
    double seen_at
    double close_at  # when it was last very near the exact lane
    double agrees_since
    double numbers_stopped_at  # NaN while it sends numbers
    bint has_sent_numbers
    Vec3 fastest  # the gyro's reading at its recent peak
    double fastest_at
    Vec3 force  # the sum over this window, in the exact lane's earth axes
    int moments
    int missed_turns  # windows in which it did not follow a turn that the sensors agree on
    int far_windows  # those in a row in which it was far from a vertical that they agree on


cdef void clear(OnboardFilter* onboard) noexcept nogil
cdef void excuse(OnboardFilter* onboard) noexcept nogil
cdef void take_numbers(OnboardFilter* onboard) noexcept nogil
cdef void take_no_numbers(OnboardFilter* onboard, Vec3 down, double time) noexcept nogil
cdef void take_attitude(OnboardFilter* onboard, Vec3 own_down, Vec3 exact_down, double time) noexcept nogil
cdef void end_moment(OnboardFilter* onboard, const Witnesses* witnesses, const Mat3* exact) noexcept nogil
cdef void end_window(OnboardFilter* onboard, const Witnesses* witnesses, Vec3 bias) noexcept nogil
