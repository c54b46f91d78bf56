from cy_core.engine.sensors cimport Sensors
from cy_core.mavlink.records cimport Record
from cy_core.normalizers.geometry cimport Vec3


cdef enum Watched:  # in the order of frozen.SENSORS
    GYRO
    ACCELEROMETER
    COMPASS
    GPS
    AIRSPEED
    ATTITUDE
    TRUTH
    SENSOR_COUNT


cdef enum:
    MOST_SPANS = 16  # past these, the last one is made longer


cdef struct Hold:  # for how long a reading has stayed exactly the same, and what happened meanwhile
    Vec3 value
    double stamp  # of the latest reading
    double changed_at  # the session's time at the last change
    int repeats
    double seconds
    int changes  # so far, up to a few
    bint is_frozen

    # How far the gyro says the body has turned during the hold. Old turning fades.
    Vec3 turn
    double turn_time  # the faded time that `turn` covers
    Vec3 first_rate  # as the hold began, if that is slow enough to be a bias
    Vec3 turning_seen  # Frozen.turning and Frozen.turning_time at the latest reading
    double time_seen

    # How noisy the readings were before the hold.
    Vec3 step
    Vec3 bend  # the second difference
    Vec3 bend_before
    double noisy_share


cdef struct Spans:
    int count
    double starts[MOST_SPANS]
    double ends[MOST_SPANS]


cdef struct Frozen:
    Vec3 rate  # the followed gyro's latest
    Vec3 bias  # the filter's estimate of its bias
    Vec3 turning  # the time integral of that rate, and the time that it covers
    double turning_time
    double newest_stamp  # of the followed IMU
    Hold gyro
    Vec3 force_at_hold  # the other sensors as the gyro's hold began
    Vec3 field_at_hold
    Hold accelerometer
    Hold compasses[3]
    Hold positions[2]  # of each GPS receiver
    Hold airspeed
    Hold attitudes[2][2]  # the autopilot's and the true one, each as angles and as a quaternion
    Hold attitude_rates[2]
    bint trusts_rates  # the attitude's own have been seen to agree with its change, so they are in rad/s
    double told_turn[2]  # that they have added up to during its hold (rad)
    Spans spans[<int>SENSOR_COUNT]  # in which each was frozen, on the session's clock


cdef const Record* without_frozen(
    Frozen* frozen, const Sensors* sensors, Vec3 gyro_bias, const Record* record, Record* spare
) noexcept nogil
cdef dict frozen_spans(const Frozen* frozen)
