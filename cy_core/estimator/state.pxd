# All that the filter remembers, as plain structs, so that a state can be copied.

from libc.stdint cimport uint32_t

from cy_core.estimator.aiding cimport Aid, Aiding
from cy_core.mavlink.clock cimport Clock
from cy_core.normalizers.geometry cimport Mat3, Vec2, Vec3
from cy_core.estimator.gyro cimport Gyro
from cy_core.estimator.kalman cimport Kalman
from cy_core.normalizers.lane cimport MOST_LANES, Lane, Stepping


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
    bint on_rotors  # an armed multicopter
    bint armed
    bint nose_is_up  # the nose is the IMU's -z, as on a PX4 tailsitter, and not its x


cdef struct Health:  # what the filter says of itself and of its sensors
    double tilt_uncertainty  # rad: the RMS that it expects of its tilt error; NaN where it cannot tell
    double vibration  # m/s² RMS: what the accelerometer's samples scatter about a smooth curve
    double gyro_vibration  # rad/s RMS: the same for the gyro
    bint aliased  # that scatter, at this sample rate, is what limits the tilt
    bint poor_gyro  # the gyro has kept disagreeing with the other sensors
    bint has_north  # a compass or GPS has given the heading its zero
    bint wants_attitude  # `take_attitude` would align the lanes now


cdef struct Interval:  # sums over the samples since the last drift correction
    double time
    Vec3 rate  # these four are time integrals of the raw samples and their squares
    double rate2
    Vec3 force
    double force2
    double rate_roughness  # sums of squares of what sampling may have missed, in rad and m/s
    double force_roughness
    Mat3 attitude  # the time integral of the exact lane's matrix
    Vec3 earth_force  # and of the specific force, in earth axes
    Vec3 field  # the sum of the magnetometer's samples, in earth axes
    int field_samples


cdef struct Rest:
    double time  # for which both sensors have been steady
    Vec3 rate  # their means over that time
    Vec3 force


cdef struct Swing:  # how a level force, in earth axes, has moved about its mean
    Vec2 smooth
    Vec2 mean
    double usual2  # a mean of the squared distance between those two, and a fading maximum
    double peak2


cdef struct Drag:
    double time  # for which it has been watched
    Vec2 force  # in the last interval, in earth axes
    Swing of_drag
    Swing of_acceleration
    bint misleads


cdef struct Compass:
    Vec2 usual  # the field's level and downward parts
    double known_for
    Vec2 rival  # another field, which takes over if it stays the same while the vehicle turns
    double rival_for
    double clean_for
    double silence


cdef struct Drift:  # the drift correction's state, which all lanes share
    double age  # since the attitude was last in doubt
    bint unaware_of_speed  # aligned as if at rest, which a turning aeroplane is not
    uint32_t flags  # SETTLING, NO_GPS, NO_MAGNETOMETER, MAGNETIC_DISTURBANCE
    Vec3 mean_force  # of the last seconds, in earth axes: it points up unless the tilt is lost

    Vec3 bias
    Vec2 course  # the turn from north and east to the lanes' axes, as GPS shows it
    Kalman kalman
    Aiding aiding
    Aid aid
    Rest rest
    Drag drag
    double unmeasured_for  # since the velocity was last compared with the aid's
    double misfit  # the recent velocity errors, squared, over what was expected of them
    double peak_speed2  # a fading maximum, while there is no aid

    Compass compass
    double declination  # that the heading includes so far
    double heading_doubt  # a variance; 0 until the magnetometer has given a heading
    double spin  # the recent rate about the vertical


cdef struct Bank:
    Tuning tuning
    Clock clock
    Gyro gyro
    Vec3 force  # the last usable sample
    int bad_rates  # unusable samples in a row
    int bad_forces
    double held_for  # the time and the breaks that the lanes have waited through for a usable gyro
    uint32_t held_breaks
    Interval interval
    double corrected_at  # the stamp of the last correction
    double resumed_at  # the stamp of the snapshot that the lanes started from, if any
    Drift drift
    Health health
    bint aligned
    double rate2  # of the last step: the squared body rate and angle, and the lanes that diverged
    double angle2
    uint32_t diverged
    int count
    int guide  # the exact lane, which the shared parts watch and the others restart from
    Stepping stepping
    Lane lanes[MOST_LANES]
    Mat3 wrecks[MOST_LANES]  # what each lane that has just diverged held before its restart


cdef inline const Mat3* outcome(const Bank* bank, int lane) noexcept nogil:
    """What a lane made of the last sample. A failure is shown, not the restart that hides it."""
    if bank.diverged >> lane & 1:
        return &bank.wrecks[lane]
    return &bank.lanes[lane].matrix
