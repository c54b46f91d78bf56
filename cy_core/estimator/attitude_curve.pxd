from cy_core.estimator.parameters cimport Parameters
from cy_core.loop.motion cimport Motion
from cy_core.normalizers.geometry cimport Mat3, Vec3


cdef struct Report:  # one attitude from the autopilot, in the IMU's axes
    double time
    double dt  # since the one before
    Mat3 attitude
    Vec3 rate  # as it was sent, which may be zeros or in the wrong unit
    bint follows_reset  # the autopilot has said that its estimate jumped


cdef struct Arc:  # the curve from one report to the next
    double time  # at its end
    double dt
    Mat3 start
    Mat3 end
    Vec3 start_rate
    Vec3 end_rate
    Vec3 remainder  # the turn that those rates leave unexplained, in the body's axes at the end
    double doubt  # as in Motion
    int pieces  # in which it is handed to the loop, and those that have been
    int pieces_done
    Mat3 by_rates  # at the end of the last piece: by the rates alone, and with its share of the remainder
    Mat3 reached


cdef struct Curve:
    Report last
    int trust  # in the reported rates: it rises as they agree with the attitude's own change, and falls
    Vec3 chord  # the mean rate over the last arc, and that arc's length (s)
    double chord_dt
    bint is_undecided  # the last change was so sudden that only the next report can tell if it was a turn
    Arc undecided


cdef void begin(Curve* curve, const Report* report) noexcept nogil
cdef int extend(Curve* curve, const Parameters* tuned, const Report* report, Arc* arcs) noexcept nogil
cdef bint next_piece(Arc* arc, Motion* motion) noexcept nogil
