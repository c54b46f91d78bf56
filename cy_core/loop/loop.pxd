from libc.stdint cimport uint32_t

from cy_core.loop.motion cimport Motion
from cy_core.normalizers.geometry cimport Mat3, Vec3, product, transposed
from cy_core.normalizers.lane cimport MOST_LANES, Lane, Stepping


cdef struct Reading:  # the worst of one lane since the last row
    double error2  # the squared orthogonality error after normalizing, and before
    double error2_before
    double added  # its angle from the exact step (rad)
    bint is_of_wreck  # it has diverged and stands still, so a later reading would be of nothing


cdef struct LoopTuning:
    double rate  # steps a second, or 0 for one step for each row
    bint single  # float32
    Stepping stepping
    double tilt_pace  # the share of its error that a lane loses in a second
    double heading_pace


cdef struct Loop:
    LoopTuning tuning
    bint started
    bint row_is_finished
    Mat3 best  # the producer's attitude, at the end of the last motion
    Mat3 exact  # the lanes' own steps taken exactly, up to the last of them
    bint exact_is_best  # so that the lanes need no catching up
    Vec3 pending  # the turn since the last step
    double phase  # the share of the loop's period that has passed since then
    Vec3 force  # its integral since the last correction, and the time that it spans
    double uncorrected_for
    int count
    uint32_t stepped  # a bit for each lane that takes steps. The others run `exact`, and are `best`
    uint32_t idle  # a bit for each lane that nobody looks at, and that therefore takes no steps either
    uint32_t diverged  # a bit for each lane that has diverged in this row, and holds its wreck
    Lane lanes[MOST_LANES]
    Reading readings[MOST_LANES]


cdef void start(Loop* loop, tuple names) except *
cdef void tune(Loop* loop, object settings, double rate) except *
cdef void switch_method(Loop* loop, int lane, int like) noexcept nogil
cdef void take_motion(Loop* loop, const Motion* motion) noexcept nogil
cdef void read_lanes(Loop* loop) noexcept nogil
cdef double trust_in_force(double size) noexcept nogil


cdef inline Mat3 catch_up(const Loop* loop, Mat3 best) noexcept nogil:
    """The rotation that brings a lane from its last step to the instant and the attitude of `best`.

    It multiplies from the right, which changes neither the lane's orthogonality error nor what it has added.
    """
    return product(transposed(loop.exact), best)
