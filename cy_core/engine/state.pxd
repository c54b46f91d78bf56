# All that the engine remembers, as plain structs, so that a state can be copied.

from libc.stdint cimport int64_t, uint32_t

from cy_core.engine.agreement cimport Agreement
from cy_core.engine.axes cimport Axes
from cy_core.engine.frozen cimport Frozen
from cy_core.engine.motion_source cimport MotionSource
from cy_core.engine.onboard_filter cimport OnboardFilter
from cy_core.engine.reference cimport Reference, ReportedAttitude
from cy_core.engine.sensors cimport Sensors
from cy_core.engine.witnesses cimport Witnesses
from cy_core.estimator.attitude_curve cimport Curve
from cy_core.estimator.state cimport Ahrs
from cy_core.loop.loop cimport Loop
from cy_core.loop.motion cimport Motion, MotionBuffer
from cy_core.mavlink.senders cimport Senders
from cy_core.normalizers.geometry cimport Mat3, Vec3
from cy_core.rows cimport Errors, Row


cdef struct Scoring:  # all that closing a row changes
    Reference reference
    Axes axes
    Agreement agreement
    int resets  # of the autopilot's estimate, as of the last reference that was used


cdef struct Heard:  # one attitude from the autopilot, as it came
    ReportedAttitude reported
    Vec3 rate
    double time  # the session's


cdef struct AttitudeRows:  # what is kept for the rows that come from the autopilot's attitude
    Heard last  # its `reported.stream` is 0 if there is none
    Curve curve
    bint has_curve  # it has been drawn up to the last attitude, or to the last before a jump in time
    int resets  # that the autopilot had told of by then
    Vec3 offset  # of the filter's attitude from the autopilot's when it took over, in earth axes; it fades
    bint needs_offset
    int64_t imu_samples  # since the last row
    double force_at  # when the filter was last given a force in known units


cdef struct Thinning:  # of the IMU's samples, for a sweep
    double shortest_step  # to keep, or 0
    double next_kept
    double last_seen


cdef struct State:
    Ahrs ahrs
    Loop loop
    Ahrs spare_ahrs  # from before the last jump in time, in case that was one wrong stamp
    Loop spare_loop
    double spare_time
    Senders senders
    Sensors sensors
    Frozen frozen
    Scoring scoring
    MotionSource source
    AttitudeRows attitude_rows
    Thinning thinning
    Witnesses witnesses
    OnboardFilter onboard

    double time  # the session's, which never goes back
    Row row  # the newest. An IMU sample's stays open until the next, which shows what reference is nearest
    Motion motion  # of that row
    bint row_is_open
    uint32_t next_flags  # for the next IMU sample's row
    int64_t rows
    int64_t imu_samples
    double imu_start  # the session's time of the first
    int64_t steps  # IMU samples that were neither held nor after a gap, and the time that they span
    double stepped_time
    int64_t pause_at

    int active  # the number of the method that the last lane runs
    uint32_t control  # the bit of the `none` lane, which is meant to diverge
    bint knows_vehicle
    bint had_units  # the IMU's last sample
    bint has_rebooted  # just before that sample
    bint is_resumed  # from a snapshot, with no gap since
    double heartbeat[4]  # the last of each that the caller was shown
    double vtol_state
    double position[2]


cdef struct Output:
    Row* rows
    Errors* errors
    Mat3* matrices
    int matrices_per_row
    Py_ssize_t count
    MotionBuffer* motion  # NULL where it is not wanted
