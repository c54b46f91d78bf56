# Decides whether the magnetometer sees the earth's field, from that field's strength and dip.

from libc.math cimport sqrt

from cy_core.geometry cimport Vec2, Vec3
from cy_core.tune cimport T


cdef struct Compass:
    Vec2 usual  # the field's level and downward parts
    double known_for
    Vec2 rival  # another field, which takes over if it stays the same while the vehicle turns
    double rival_for
    double clean_for
    double silence


cdef inline bint is_near(Vec2 field, Vec2 other, double share) noexcept nogil:
    cdef double x = field.x - other.x, y = field.y - other.y
    return x * x + y * y < share * share * (other.x * other.x + other.y * other.y)


cdef inline void follow(Vec2* mean, Vec2 field, double share) noexcept nogil:
    mean[0] = Vec2(mean.x + share * (field.x - mean.x), mean.y + share * (field.y - mean.y))


cdef inline bint is_earths(Compass* compass, Vec3 measured, double dt, bint turning) noexcept nogil:
    """`measured` is in earth axes. The first second after `known_for` is cleared sets the standard."""
    cdef Vec2 field = Vec2(sqrt(measured.x * measured.x + measured.y * measured.y), measured.z)
    if compass.known_for < 1 or is_near(field, compass.usual, T[15]):
        compass.clean_for = compass.clean_for + dt if compass.known_for >= 1 else 1
        compass.known_for += dt
        compass.rival_for = 0
        follow(&compass.usual, field, min(1.0, dt / min(compass.known_for, 30.0)))
        return compass.clean_for >= T[17]

    compass.clean_for = 0
    if is_near(field, compass.rival, T[15]):
        # A magnet on the vehicle looks steady too, but only until the vehicle turns.
        compass.rival_for += dt if turning else 0.25 * dt
        follow(&compass.rival, field, min(1.0, dt / 5))
    else:
        compass.rival, compass.rival_for = field, 0
    if compass.rival_for > min(T[16], 2 + compass.known_for):
        compass.usual, compass.known_for = compass.rival, compass.rival_for
    return False
