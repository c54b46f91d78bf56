# How the aircraft turned: what a producer hands to the loop. motion.pyx gives the kept form to NumPy.

from libc.stdint cimport uint32_t
from libc.stdlib cimport realloc

from cy_core.normalizers.geometry cimport Mat3, Vec3, cross


cpdef enum MotionFlag:
    RESTART = 1 << 0  # the firmware starts here, so every lane is set to `attitude`
    UNSEEN = 1 << 1  # nothing is known of the turn during `dt`, so no step is taken
    CORRECTED = 1 << 2  # `attitude` is more than the last one turned by `turn`
    UNFINISHED = 1 << 3  # more motion follows for the same row
    REPORTED = 1 << 4  # it is from the autopilot's attitude, and not from the IMU
    FORCE_ASSUMED = 1 << 5  # no accelerometer gave `force`


cdef struct Motion:  # over a short time, in which the rate of turn changes evenly. Vectors are in body axes
    double time  # at its end, on the session's clock (s)
    double dt
    Vec3 turn  # the rotation vector (rad)
    Vec3 slope  # the change of the rate (rad/s²)
    Vec3 force  # the specific force (m/s²)
    Mat3 attitude  # the best that is known at its end, which is the `exact` lane
    double doubt  # the rate that may have been missed between samples (rad/s)
    uint32_t flags


cdef struct KeptMotion:  # the same in float32, with the attitude's third row left out
    double time
    float dt
    float turn[3]
    float slope[3]
    float force[3]
    float north[3]
    float east[3]
    float doubt
    uint32_t flags


cdef struct MotionBuffer:  # it grows as it is filled
    KeptMotion* kept
    Py_ssize_t count
    Py_ssize_t room
    bint is_out_of_memory


cdef inline void store_vector(float* target, Vec3 v) noexcept nogil:
    target[0], target[1], target[2] = <float>v.x, <float>v.y, <float>v.z


cdef inline Vec3 stored_vector(const float* values) noexcept nogil:
    return Vec3(values[0], values[1], values[2])


cdef inline void keep_motion(const Motion* motion, KeptMotion* kept) noexcept nogil:
    kept.time, kept.dt, kept.doubt = motion.time, <float>motion.dt, <float>motion.doubt
    kept.flags = motion.flags
    store_vector(kept.turn, motion.turn)
    store_vector(kept.slope, motion.slope)
    store_vector(kept.force, motion.force)
    store_vector(kept.north, motion.attitude.x)
    store_vector(kept.east, motion.attitude.y)


cdef inline void restore_motion(const KeptMotion* kept, Motion* motion) noexcept nogil:
    cdef Vec3 north = stored_vector(kept.north), east = stored_vector(kept.east)
    motion.time, motion.dt, motion.doubt, motion.flags = kept.time, kept.dt, kept.doubt, kept.flags
    motion.turn, motion.slope = stored_vector(kept.turn), stored_vector(kept.slope)
    motion.force, motion.attitude = stored_vector(kept.force), Mat3(north, east, cross(north, east))


cdef inline void append_motion(MotionBuffer* buffer, const Motion* motion) noexcept nogil:
    """`buffer` is NULL where nobody wants the motion."""
    cdef void* larger
    if not buffer:
        return
    if buffer.count == buffer.room:
        larger = realloc(buffer.kept, (2 * buffer.room + 256) * sizeof(KeptMotion))
        if not larger:
            buffer.is_out_of_memory = True
            return
        buffer.kept, buffer.room = <KeptMotion*>larger, 2 * buffer.room + 256
    keep_motion(motion, &buffer.kept[buffer.count])
    buffer.count += 1
