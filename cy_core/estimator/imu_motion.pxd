# The first producer of motion: the IMU, with its drift corrected.

from libc.stdint cimport uint32_t

from cy_core.estimator.state cimport Ahrs
from cy_core.loop.motion cimport Motion, MotionFlag
from cy_core.normalizers.geometry cimport Vec3, length
from cy_core.rows cimport Flag


cdef inline void motion_of_sample(Ahrs* ahrs, uint32_t flags, double time, Motion* motion) noexcept nogil:
    """Call once after each `take_sample`, with the Flags that it returned."""
    motion.time, motion.attitude, motion.force = time, ahrs.attitude, ahrs.force
    motion.flags, ahrs.was_corrected = MotionFlag.CORRECTED if ahrs.was_corrected else 0, False
    if ahrs.turn_time:
        motion.dt, motion.turn, motion.slope = ahrs.turn_time, ahrs.turn, ahrs.gyro.slope
        motion.doubt = ahrs.parameters.doubt_by_bend * length(ahrs.gyro.bend) if flags & Flag.LOW_RATE else 0
    else:
        motion.dt, motion.doubt = ahrs.clock.dt if flags & Flag.ALIGNED else 0, 0
        motion.turn = motion.slope = Vec3(0, 0, 0)
        motion.flags |= MotionFlag.RESTART if flags & Flag.REBOOT else MotionFlag.UNSEEN
