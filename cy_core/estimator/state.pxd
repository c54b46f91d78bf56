# All that the filter remembers, as plain structs, so that a state can be copied.

from libc.stdint cimport uint32_t

from cy_core.estimator.gyro cimport Gyro
from cy_core.estimator.kalman cimport Estimate, Kalman
from cy_core.estimator.parameters cimport Parameters
from cy_core.mavlink.clock cimport Clock
from cy_core.normalizers.geometry cimport GRAVITY, Mat3, Vec2, Vec3, scale


cdef extern from *:
    const double UNKNOWN_SPEED "1e4"  # a variance so large that the next measurement sets the velocity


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
    bint calibrates  # its autopilot will not arm until the accelerometer has been calibrated
    bint nose_is_up  # the nose is the airframe's -z, as on a PX4 tailsitter, and not its x
    Mat3 airframe  # its axes in the IMU's, which a trim turns from them


cdef struct Health:  # what the filter says of itself and of its sensors
    double tilt_uncertainty  # rad: the RMS that it expects of its tilt error; NaN where it cannot tell
    double vibration  # m/s² RMS: what the accelerometer's samples scatter about a smooth curve
    bint aliased  # that scatter, at this sample rate, is what limits the tilt
    bint poor_gyro  # the gyro has kept disagreeing with the other sensors
    bint has_north  # a compass or GPS has given the heading its zero
    double off_gps  # rad by which the heading differs from the one that GPS has revealed; else NaN
    bint wants_attitude  # `take_attitude` would align the filter now


cdef struct Interval:  # sums over the samples since the last drift correction
    double time
    int samples
    Vec3 rate  # these four are time integrals of the raw samples and their squares
    double rate2
    Vec3 force
    double force2
    Vec3 rate_scatter  # time integrals of each axis's variance about a smooth curve
    Vec3 force_scatter
    Mat3 attitude  # the time integral of the attitude
    Vec3 earth_force  # and of the specific force, in earth axes
    Vec3 field  # the sum of the magnetometer's samples, in earth axes
    int field_samples


cdef enum Aid:
    NO_AID  # the velocity is only known to stay near its mean
    REST
    ROTOR_DRAG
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


cdef struct Rest:
    double time  # for which both sensors have been steady
    Vec3 rate  # their means over that time
    Vec3 force
    Vec3 first_field  # the magnetic field at its start, in body axes


cdef struct Distrust:  # of the gyro, when the tilt keeps needing more correction than its noise explains
    Vec2 corrections  # a fading sum of them
    double expected  # the square that this sum should have
    double density  # rad² a second that are added to the gyro's noise
    double blame  # the part of it that was earned in calm flight, where nothing else explains it
    double unrest  # a fading peak of the squared acceleration or spin, where 1 is the most that is calm
    double aliased_share  # of the last seconds, in which aliased vibration did harm


cdef struct Gusts:  # how much the drag and the level push have lately changed
    Vec2 drag  # their slow means
    Vec2 push
    double drag2  # mean squares of their departures from those
    double push2
    bint started


cdef struct Compass:
    Vec2 earths  # the undisturbed field's level and downward parts
    double known_for
    Vec2 new_field  # another, which takes over if it stays the same while the vehicle turns
    double new_field_for
    double clean_for
    double silence


cdef struct HeadingFilter:  # a Kalman filter of its own, so that no compass can pull the tilt
    double variance  # 0 until the magnetometer has given a heading
    double rate  # makes up for a gyro bias about the vertical that only the compass has seen
    double rate_variance
    double covariance
    double unseen_bias  # the variance that the tilt correction had for that bias, last time
    double spin  # the recent rate about the vertical


cdef struct Drift:  # the drift correction's state
    double age  # since the attitude was last in doubt
    double least_settling  # the age below which the attitude is not scored
    bint after_gap  # the last alignment was
    bint from_autopilot
    bint course_is_fresh  # no fix has come since
    bint unaware_of_speed  # aligned as if at rest, which a turning aeroplane is not
    uint32_t flags  # SETTLING, NO_GPS, NO_MAGNETOMETER, MAGNETIC_DISTURBANCE
    Vec3 mean_force  # of the last seconds, in earth axes: it points up unless the tilt is lost

    Vec3 bias  # the gyro's
    bint bias_is_narrowed  # by a rest, or by signs of a calibration
    bint accel_bias_is_widened  # for a vehicle that may have had no calibration
    bint was_armed
    Estimate estimate
    Kalman kalman
    Vec2 axes  # the turn from the Kalman filter's level axes to the attitude's
    Aiding aiding
    Aid aid
    Rest rest
    Gusts gusts
    Distrust distrust
    double misfit  # the recent velocity errors, squared, over what was expected of them
    double peak_speed2  # a fading maximum

    Compass compass
    double declination  # that the heading includes so far
    HeadingFilter heading


cdef struct Ahrs:  # the attitude and heading reference system, which is the whole filter
    Tuning tuning
    Parameters parameters
    Clock clock
    Gyro gyro
    Vec3 force  # the last usable sample
    Vec3 jolt  # its change from the one before
    int bad_rates  # unusable samples in a row
    int bad_forces
    double held_for  # the time and the breaks that the filter has waited through for a usable gyro
    uint32_t held_breaks
    Interval interval
    double corrected_at  # the stamp of the last correction
    double resumed_at  # the stamp of the snapshot that the filter started from, if any
    Drift drift
    Health health
    bint aligned
    Mat3 attitude
    bint was_corrected  # since the last motion was made of it
    Vec2 level_force  # the specific force of the last sample, north and east
    Vec2 velocity  # its integral, which the drift correction reads
    Vec3 turn  # of the last sample, and the time that it took: 0 if that sample made no step
    double turn_time
    double rate2  # the last sample's squared body rate and angle
    double angle2


cdef inline double looseness(const Tuning* tuning) noexcept nogil:
    """What `tilt_time` multiplies each aid's variance by. The loop's period goes as its fourth root."""
    cdef double ratio = tuning.tilt_time / 3
    return ratio * ratio * ratio * ratio


cdef inline Vec3 nose_of(const Tuning* tuning) noexcept nogil:
    return scale(-1, tuning.airframe.z) if tuning.nose_is_up else tuning.airframe.x
