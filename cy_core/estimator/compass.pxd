# Decides whether the magnetometer sees the earth's field, from that field's strength and dip.

from cy_core.normalizers.geometry cimport Vec2, Vec3, root, square, squared_size


cdef enum Field:
    EARTHS
    UNSURE
    DISTURBED


cdef struct Compass:
    Vec2 usual  # the field's level and downward parts
    double known_for
    Vec2 rival  # another field, which takes over if it stays the same while the vehicle turns
    double rival_for
    double clean_for
    double silence


cdef inline bint is_near(Vec2 field, Vec2 other, double share) noexcept nogil:
    return squared_size(Vec2(field.x - other.x, field.y - other.y)) < square(share) * squared_size(other)


cdef inline void follow(Vec2* mean, Vec2 field, double share) noexcept nogil:
    mean[0] = Vec2(mean.x + share * (field.x - mean.x), mean.y + share * (field.y - mean.y))


cdef inline Field judge_field(Compass* compass, Vec3 measured, double dt, double rate) noexcept nogil:
    """`measured` is in earth axes. The first second after `known_for` is cleared sets the standard."""
    cdef Vec2 field = Vec2(root(measured.x * measured.x + measured.y * measured.y), measured.z)
    cdef double tolerance = 0.1
    if compass.known_for < 1 or is_near(field, compass.usual, tolerance):
        compass.clean_for = compass.clean_for + dt if compass.known_for >= 1 else 1
        compass.known_for += dt
        compass.rival_for = 0
        follow(&compass.usual, field, dt / min(compass.known_for, 30.0))
        return EARTHS if compass.clean_for >= 0.3 else UNSURE

    compass.clean_for = 0
    if is_near(field, compass.rival, tolerance):
        # A magnet on the vehicle looks steady too, but only until the vehicle turns.
        compass.rival_for += dt if rate > 0.3 else 0.25 * dt
        follow(&compass.rival, field, dt / 5)
    else:
        compass.rival, compass.rival_for = field, 0
    if compass.rival_for > min(20.0, 2 + compass.known_for):
        compass.usual, compass.known_for = compass.rival, compass.rival_for
    # In a fast turn, a compass that is merely late looks disturbed.
    return UNSURE if is_near(field, compass.usual, tolerance + 0.15 * rate) else DISTURBED
