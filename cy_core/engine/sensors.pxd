from libc.stdint cimport int64_t, uint16_t

from cy_core.engine.impacts cimport Impacts
from cy_core.estimator.state cimport Ahrs
from cy_core.mavlink.clock cimport Clock
from cy_core.mavlink.records cimport Option, Record
from cy_core.normalizers.geometry cimport Vec3
from cy_core.rows cimport Row


cdef enum:
    MESSAGES = 4  # of one IMU
    OTHER_IMUS = 3
    ANY_COMPASS = -1  # the parameters have not said which is in use
    NO_COMPASS = 3


cdef struct MessageRate:  # of one message of the followed IMU
    uint16_t stream
    double stamp  # of its latest sample
    double period  # the mean of its last `steps` steps
    int steps
    int64_t followed_samples  # how many the followed message had at that sample
    int alone_samples  # its own since the followed message's last, and the time that they span
    double alone_for


cdef struct FollowedImu:  # the IMU that is followed
    uint16_t source
    uint16_t stream
    uint16_t instance
    uint16_t preferred_stream  # the only message that is known to be calibrated and in the right axes, or 0
    bint has_new_axes  # the message that has just taken over may be in other axes than the last
    bint pinned  # by the user
    bint raw_units_unknown
    int64_t samples  # with known units
    MessageRate messages[MESSAGES]


cdef struct OtherImu:
    uint16_t stream
    uint16_t instance
    double heard_at
    double heard_for
    Vec3 difference  # the recent mean of its acceleration less that of the followed IMU


cdef struct Sensors:  # times are the session's
    double now
    FollowedImu imu
    int imu_number  # 0 for the first IMU
    OtherImu others[OTHER_IMUS]
    Impacts impacts
    bint has_new_impact  # since the last row
    double impact_at
    int compass  # the one in use, from 0
    Vec3 field
    double field_at
    double own_field_at  # when the followed IMU's message last had one
    int gps  # the one in use, from 0
    double fix_at  # when that last had a 3-D fix
    double gps_at
    double gps_fix
    double gps_speed
    double airspeed_at
    double airspeed


cdef inline bint is_chosen(const FollowedImu* imu, const Record* record) noexcept nogil:
    return record.stream == imu.stream and record.instance == imu.instance


cdef inline int number_of(const Record* record) noexcept nogil:
    """Which of the vehicle's sensors of its kind this record is about, from 0."""
    return 2 if record.options & Option.THIRD else 1 if record.options & Option.SECONDARY else 0


cdef inline bint is_compass_in_use(const Sensors* sensors, const Record* sample) noexcept nogil:
    """Whether the field in a sample of the followed IMU is from a compass that the autopilot uses."""
    if sample.options & Option.FIELD_IN_USE:
        return sensors.compass != NO_COMPASS
    return sensors.compass == ANY_COMPASS or sensors.compass == number_of(sample)


cdef void clear(Sensors* sensors) noexcept nogil
cdef bint takes_over(FollowedImu* imu, const Record* record, Clock* clock) noexcept nogil
cdef Vec3 take_followed_imu(Sensors* sensors, const Record* record) noexcept nogil
cdef void take_other_imu(Sensors* sensors, Ahrs* ahrs, const Record* record) noexcept nogil
cdef void take_magnetometer(Sensors* sensors, Ahrs* ahrs, const Record* record) noexcept nogil
cdef void take_airspeed(Sensors* sensors, Ahrs* ahrs, const Record* record) noexcept nogil
cdef bint take_gps(Sensors* sensors, Ahrs* ahrs, const Record* record) noexcept nogil
cdef void fill_row(Sensors* sensors, Row* row) noexcept nogil
