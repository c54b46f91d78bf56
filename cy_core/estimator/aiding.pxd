# The velocities that a lane's own can be compared with.

from libc.math cimport cos, isfinite, sin

from cy_core.normalizers.geometry cimport Vec2, root, squared_size, turned


cdef enum Aid:
    NO_AID  # the velocity is only known to stay near its mean
    REST
    DRAG
    AIRSPEED
    GPS


cdef enum:
    TRAIL = 12


cdef struct Aiding:
    Vec2 gps
    double gps_stamp
    double gps_age  # since the instant that the fix describes
    double gps_silence
    bint gps_unused
    double airspeed
    double airspeed_silence
    Vec2 gained[TRAIL]  # the velocity gained in each of the last intervals, newest first
    double lasted[TRAIL]


cdef inline bint has_gps(const Aiding* aiding) noexcept nogil:
    return aiding.gps_silence < 2.5


cdef inline bint has_airspeed(const Aiding* aiding) noexcept nogil:
    return aiding.airspeed_silence < 2.5


cdef inline double known_speed(const Aiding* aiding) noexcept nogil:
    """Through the air if that is known, else over the ground, else 0."""
    if has_airspeed(aiding):
        return aiding.airspeed
    return root(squared_size(aiding.gps)) if has_gps(aiding) else 0


cdef inline void take_fix(
    Aiding* aiding, double fix_type, double speed, double course, double stamp, double now, double lag
) noexcept nogil:
    """`now` is the IMU's stamp at the last correction, which the ages count from."""
    if not (fix_type >= 3 and 0 <= speed < 655 and isfinite(course)):  # 655.35 means unknown
        return
    if course > 6.29 and speed > 0.5:  # and so does a course past a full turn
        return
    if stamp == aiding.gps_stamp and stamp != 0:  # the autopilot repeats its last fix
        return
    cdef bint same_clock = -3 < now - stamp < 1
    aiding.gps = Vec2(speed * cos(course), speed * sin(course))
    aiding.gps_stamp, aiding.gps_silence, aiding.gps_unused = stamp, 0, True
    aiding.gps_age = lag + (now - stamp if same_clock else 0)


cdef inline void let_pass(Aiding* aiding, double dt, Vec2 gained) noexcept nogil:
    cdef int i
    for i in range(TRAIL - 1, 0, -1):
        aiding.gained[i], aiding.lasted[i] = aiding.gained[i - 1], aiding.lasted[i - 1]
    aiding.gained[0], aiding.lasted[0] = gained, dt
    aiding.gps_age += dt
    aiding.gps_silence += dt
    aiding.airspeed_silence += dt


cdef inline Vec2 gained_since_fix(const Aiding* aiding) noexcept nogil:
    cdef Vec2 total = Vec2(0, 0)
    cdef double share, left = aiding.gps_age
    cdef int i = 0
    while i < TRAIL and left > 0 and aiding.lasted[i] > 0:
        share = min(1.0, left / aiding.lasted[i])
        total = Vec2(total.x + share * aiding.gained[i].x, total.y + share * aiding.gained[i].y)
        left -= aiding.lasted[i]
        i += 1
    return total


cdef inline void turn_trail(Aiding* aiding, Vec2 turn) noexcept nogil:
    cdef int i
    for i in range(TRAIL):
        aiding.gained[i] = turned(aiding.gained[i], turn)
