from libc.stdint cimport uint32_t

from cy_core.aiding cimport Aid, Aiding
from cy_core.clock cimport Clock
from cy_core.compass cimport Compass
from cy_core.geometry cimport Mat3, Vec2, Vec3
from cy_core.gyro cimport Gyro
from cy_core.interval cimport Interval
from cy_core.kalman cimport Kalman
from cy_core.lane cimport MOST_LANES, Lane
from cy_core.rest cimport Rest


cdef enum Correction:  # in the order of settings.CORRECTIONS
    VELOCITY_LOOP
    CLASSIC
    OFF


cdef struct Tuning:
    bint single  # float32
    Correction correction
    double tilt_time
    double heading_time
    double bias_time
    double delay
    double declination
    bint travels  # a vehicle, which can hold a speed, and not a sensor in somebody's hand
    bint winged  # it flies where its nose points, so its airspeed is a velocity


cdef struct Drift:  # the state of the drift correction, which all lanes share
    Vec3 bias
    Kalman kalman
    Aiding aiding
    Aid aid
    Vec2 course
    Rest rest
    Compass compass
    Vec3 mean_force  # of the last seconds, in earth axes: it points up unless the tilt is lost
    double declination  # that the heading includes so far
    double age  # since the last alignment
    double heading_age  # for which the heading has been averaged
    double surprise
    uint32_t flags  # SETTLING, NO_GPS, NO_MAGNETOMETER, MAGNETIC_DISTURBANCE


cdef struct Bank:
    Tuning tuning
    Clock clock
    Gyro gyro
    Vec3 force  # the last usable sample
    Interval interval
    double corrected_at  # the stamp of the last correction
    Drift drift
    bint aligned
    double rate2  # of the last step: the squared body rate and angle, and the lanes that diverged
    double angle2
    uint32_t diverged
    int count
    int guide  # the exact lane, which the shared parts watch and the others restart from
    Lane lanes[MOST_LANES]


cdef void start(Bank* bank, tuple names) except *
cdef void tune(Bank* bank, object settings) except *
cdef void resume(Bank* bank, Mat3 attitude, Vec3 bias) noexcept nogil
cdef void take_field(Bank* bank, Vec3 field) noexcept nogil
cdef uint32_t take_sample(
    Bank* bank, double stamp, Vec3 rate, Vec3 force, Vec3 field, bint interval_mean
) noexcept nogil
