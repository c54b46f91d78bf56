# A multicopter's thrust lies along its z axis. What its accelerometer feels across that is the rotors'
# drag, which grows with the speed through the air, and so tells a velocity where there is no GPS.

from cy_core.normalizers.geometry cimport Vec2, Vec3, apply, scale, square, turned
from cy_core.estimator.state cimport Drag, Interval, Swing


cdef inline Vec2 towards(Vec2 old, Vec2 new, double share) noexcept nogil:
    return Vec2(old.x + share * (new.x - old.x), old.y + share * (new.y - old.y))


cdef inline void follow(Swing* swing, Vec2 force, double dt, double time) noexcept nogil:
    cdef double fading = min(1.0, dt / 5)
    swing.smooth = towards(swing.smooth, force, min(1.0, dt / min(time, 0.5)))
    swing.mean = towards(swing.mean, swing.smooth, dt / min(time, 10.0))
    cdef double distance2 = square(swing.smooth.x - swing.mean.x) + square(swing.smooth.y - swing.mean.y)
    swing.usual2 += fading * (distance2 - swing.usual2)
    swing.peak2 = max(distance2, (1 - fading) * swing.peak2)


cdef inline void watch_drag(Drag* drag, const Interval* sums) noexcept nogil:
    cdef double dt = sums.time
    cdef Vec3 across = scale(1 / (dt * dt), apply(sums.attitude, Vec3(sums.force.x, sums.force.y, 0)))
    drag.time += dt
    drag.force = Vec2(across.x, across.y)
    follow(&drag.of_drag, drag.force, dt, drag.time)
    follow(&drag.of_acceleration, Vec2(sums.earth_force.x / dt, sums.earth_force.y / dt), dt, drag.time)

    # Holding station in gusts, or tilted on a test stand, the force changes and the velocity does not.
    if drag.of_drag.usual2 > 4 * drag.of_acceleration.usual2 + 0.01:
        drag.misleads = True
    elif drag.of_drag.usual2 < 2 * drag.of_acceleration.usual2:
        drag.misleads = False


cdef inline void turn_swing(Swing* swing, Vec2 turn) noexcept nogil:
    swing.smooth, swing.mean = turned(swing.smooth, turn), turned(swing.mean, turn)


cdef inline void turn_drag(Drag* drag, Vec2 turn) noexcept nogil:
    turn_swing(&drag.of_drag, turn)
    turn_swing(&drag.of_acceleration, turn)
