"""Chooses among a vehicle's sensors as its autopilot does, and hands their readings to the filter."""

from libc.math cimport INFINITY, NAN
from libc.string cimport memset

from cy_core.estimator.ahrs cimport take_field
from cy_core.estimator.aiding cimport take_fix
from cy_core.mavlink.records cimport Option
from cy_core.normalizers.geometry cimport dot, is_zero, length, mix, sub

cdef double GPS_LAG = 0.1  # seconds from the instant that a fix describes to its stamp
cdef double LONGEST_SILENCE = 2.5  # seconds after which a sensor's last reading no longer holds
cdef double LONGEST_WITHOUT_FIX = 1.5  # seconds, after which another receiver that has one takes over
cdef int STEADY_STEPS = 5  # after which a message's rate is known
cdef int MOST_UNANSWERED = 10  # samples of another message, for when the stamps tell nothing
cdef double DIFFERENCE_TIME = 3.0  # seconds over which two accelerometers are compared


cdef inline Vec3 vector(const Record* record, int first) noexcept nogil:
    return (<const Vec3*>&record.values[first])[0]


cdef inline int number_of(const Record* record) noexcept nogil:
    """Which of the vehicle's IMUs and compasses this message is about, from 0."""
    return 2 if record.options & Option.THIRD else 1 if record.options & Option.SECONDARY else 0


cdef void clear(Sensors* sensors) noexcept nogil:
    memset(sensors, 0, sizeof(Sensors))
    sensors.compass = ANY_COMPASS
    sensors.field_at = sensors.own_field_at = sensors.gps_at = sensors.airspeed_at = -INFINITY


cdef inline Pace* pace_of(Choice* choice, uint16_t stream) noexcept nogil:
    cdef int i = 0
    while i < MESSAGES - 1 and choice.paces[i].stream not in (0, stream):
        i += 1
    choice.paces[i].stream = stream
    return &choice.paces[i]


cdef inline Pace* note_pace(Choice* choice, const Record* record) noexcept nogil:
    cdef Pace* pace = pace_of(choice, record.stream)
    cdef double dt = record.time - pace.stamp
    cdef bint is_step = 0 < dt < LONGEST_SILENCE and (pace.steps < STEADY_STEPS or dt < 5 * pace.period)
    if pace.chosen_samples != choice.samples:
        pace.unanswered, pace.unanswered_for = 0, 0
    elif is_step and (dt < 2.5 * pace.period or not pace.steps):  # else both were lost, in a fade
        pace.unanswered_for += dt
    if is_step:
        pace.steps = min(pace.steps + 1, 10)
        pace.period += (dt - pace.period) / pace.steps
    elif dt > 0:  # it paused, or it has slowed down
        pace.steps = 0
    pace.stamp, pace.chosen_samples = record.time, choice.samples
    pace.unanswered += 1
    return pace


cdef bint takes_over(Choice* choice, const Record* record, Clock* clock) noexcept nogil:
    """Take a sample of another message of the same IMU. True if it is much faster, or the first stopped."""
    if choice.pinned or record.instance != choice.instance or record.options & Option.SECONDARY:
        return False
    if choice.raw_units_unknown and record.options & Option.UNITLESS:
        return False
    cdef const Pace* rival = note_pace(choice, record)
    cdef const Pace* chosen = pace_of(choice, choice.stream)
    cdef bint is_faster = rival.steps >= STEADY_STEPS and rival.period < 0.45 * chosen.period
    cdef bint has_stopped = chosen.period > 0 and rival.unanswered_for > max(0.3, 4.5 * chosen.period)
    if not (is_faster or has_stopped or rival.unanswered >= MOST_UNANSWERED):
        return False
    choice.stream, clock.period = record.stream, max(clock.period, rival.period)  # so its steps are no gaps
    return True


cdef inline void note_field(Sensors* sensors, Vec3 field, double now) noexcept nogil:
    if 0 < dot(field, field) < INFINITY:
        sensors.field, sensors.field_at = field, now


cdef Vec3 take_followed_imu(Sensors* sensors, const Record* record) noexcept nogil:
    """Returns the sample's magnetic field, or zeros if that is from a compass which is not in use."""
    cdef Choice* choice = &sensors.imu
    cdef Vec3 field = vector(record, 6)
    choice.samples += not (choice.raw_units_unknown and record.options & Option.UNITLESS)
    note_pace(choice, record)
    sensors.imu_number = number_of(record)

    cdef bint is_in_use = sensors.compass in (ANY_COMPASS, sensors.imu_number)
    if not (is_in_use or (record.options & Option.FIELD_IN_USE and sensors.compass != NO_COMPASS)):
        return Vec3(0, 0, 0)
    if not is_zero(field):
        sensors.own_field_at = sensors.now
        note_field(sensors, field, sensors.now)
    return field


cdef void compare_accelerometers(Sensors* sensors, const Ahrs* ahrs, const Record* record) noexcept nogil:
    cdef Vec3 force = vector(record, 3)
    cdef double dt, share, now = sensors.now
    cdef OtherImu* other
    cdef int i
    if not 0 < dot(force, force) < 1e8 or is_zero(ahrs.force):
        return
    for i in range(OTHER_IMUS):
        other = &sensors.others[i]
        if not other.stream:
            other.stream, other.instance, other.heard_at = record.stream, record.instance, now
        if other.stream == record.stream and other.instance == record.instance:
            dt = min(max(now - other.heard_at, 1e-3), 1.0)
            other.heard_at, other.heard_for = now, other.heard_for + dt
            share = dt / min(other.heard_for, DIFFERENCE_TIME)
            other.difference = mix(1 - share, other.difference, share, sub(force, ahrs.force))
            return


cdef void take_other_imu(Sensors* sensors, Ahrs* ahrs, const Record* record) noexcept nogil:
    """A sample that is not followed may carry the compass in use, and may show which IMU is wrong."""
    cdef int number = number_of(record)
    cdef double now = sensors.now
    if sensors.imu.raw_units_unknown and record.options & Option.UNITLESS:
        return
    if number or sensors.imu_number or record.instance != sensors.imu.instance:
        compare_accelerometers(sensors, ahrs, record)
    # Where nothing says which compass is in use, the second stands in for a first that reads only zeros.
    cdef int compass = (sensors.imu_number == 0) if sensors.compass == ANY_COMPASS else sensors.compass
    if number == compass and now - sensors.own_field_at > LONGEST_SILENCE:
        note_field(sensors, vector(record, 6), now)
        take_field(ahrs, vector(record, 6))


cdef void take_magnetometer(Sensors* sensors, Ahrs* ahrs, const Record* record) noexcept nogil:
    if not record.options & Option.SECONDARY and record.instance in (0, sensors.imu.instance):
        sensors.own_field_at = sensors.now
        note_field(sensors, vector(record, 0), sensors.now)
        take_field(ahrs, vector(record, 0))


cdef void take_airspeed(Sensors* sensors, Ahrs* ahrs, const Record* record) noexcept nogil:
    if 0 <= record.values[0] < 655:
        sensors.airspeed, sensors.airspeed_at = record.values[0], sensors.now
        ahrs.drift.aiding.airspeed, ahrs.drift.aiding.airspeed_silence = record.values[0], 0


cdef bint take_gps(Sensors* sensors, Ahrs* ahrs, const Record* record) noexcept nogil:
    """Keep to one receiver for as long as it has a fix. Returns whether this record is from that one."""
    cdef const double* v = &record.values[0]
    cdef double now = sensors.now
    if number_of(record) != sensors.gps:
        if not (v[0] >= 3 and now - sensors.fix_at > LONGEST_WITHOUT_FIX):
            return False
        sensors.gps = number_of(record)
    if v[0] >= 3:
        sensors.fix_at = now
    sensors.gps_at, sensors.gps_fix = now, v[0]
    sensors.gps_speed = v[1] if v[0] >= 2 and v[1] < 655 else NAN  # 655.35 means unknown
    take_fix(&ahrs.drift.aiding, v[0], v[1], v[2], record.time, ahrs.corrected_at, GPS_LAG)
    return True


cdef inline float if_fresh(double value, double age) noexcept nogil:
    return <float>(value if age <= LONGEST_SILENCE else NAN)


cdef void fill_row(const Sensors* sensors, Row* row) noexcept nogil:
    cdef double gauss = length(sensors.field)
    for _ in range(2):  # DataFlash has milligauss, and ArduPilot's HIGHRES_IMU a million times too much
        gauss *= 1e-3 if gauss >= 100 else 1
    row.field = if_fresh(gauss, row.time - sensors.field_at)
    row.gps_fix = if_fresh(sensors.gps_fix, row.time - sensors.gps_at)
    row.gps_speed = if_fresh(sensors.gps_speed, row.time - sensors.gps_at)
    row.airspeed = if_fresh(sensors.airspeed, row.time - sensors.airspeed_at)
