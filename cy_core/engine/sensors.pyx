"""Chooses among a vehicle's sensors as its autopilot does, and hands their readings to the filter."""

from libc.math cimport INFINITY, NAN
from libc.string cimport memset

from cy_core.engine.impacts cimport is_impact
from cy_core.engine.parameters cimport EngineParameters
from cy_core.estimator.ahrs cimport take_field
from cy_core.estimator.aiding cimport take_fix
from cy_core.mavlink.records cimport FIX_2D, FIX_3D, UNKNOWN_SPEED_FROM
from cy_core.normalizers.geometry cimport dot, is_zero, length, mix, sub

from cy_core.engine.parameters import PARAMETERS

cdef EngineParameters tuned = PARAMETERS
cdef double LARGEST_FORCE2 = 1e8  # (m/s²)²; no accelerometer reads more
cdef double SHORTEST_STEP_S = 1e-3  # so that two samples at one instant divide by no zero
cdef double STRONGEST_FIELD = 100  # gauss; a larger number is in a smaller unit


cdef inline Vec3 vector(const Record* record, int first) noexcept nogil:
    return (<const Vec3*>&record.values[first])[0]


cdef void clear(Sensors* sensors) noexcept nogil:
    memset(sensors, 0, sizeof(Sensors))
    sensors.compass, sensors.impact_at = ANY_COMPASS, -INFINITY
    sensors.field_at = sensors.own_field_at = sensors.gps_at = sensors.airspeed_at = -INFINITY


cdef inline MessageRate* rate_of(FollowedImu* imu, uint16_t stream) noexcept nogil:
    cdef int i = 0
    while i < MESSAGES - 1 and imu.messages[i].stream not in (0, stream):
        i += 1
    imu.messages[i].stream = stream
    return &imu.messages[i]


cdef inline MessageRate* measure_rate(FollowedImu* imu, const Record* record) noexcept nogil:
    """Take a sample of any message of the followed IMU."""
    cdef MessageRate* rate = rate_of(imu, record.stream)
    cdef double dt = record.time - rate.stamp
    cdef bint is_pause = rate.steps >= tuned.steady_steps and not dt < tuned.pause_periods * rate.period
    cdef bint is_step = 0 < dt < tuned.reading_lasts and not is_pause
    if rate.followed_samples != imu.samples:
        rate.alone_samples, rate.alone_for = 0, 0
    elif is_step and (dt < tuned.fade_periods * rate.period or not rate.steps):
        rate.alone_for += dt
    if is_step:
        rate.steps = min(rate.steps + 1, tuned.period_steps)
        rate.period += (dt - rate.period) / rate.steps
    elif dt > 0:  # it paused, or it has slowed down
        rate.steps = 0
    rate.stamp, rate.followed_samples = record.time, imu.samples
    rate.alone_samples += 1
    return rate


cdef bint takes_over(FollowedImu* imu, const Record* record, Clock* clock) noexcept nogil:
    """Take a sample of an IMU message that is not followed. True if it is followed from now on.

    That is when it is of the same IMU, and either is much faster or goes on after the followed one stopped.
    A preferred message takes over at any rate, and gives way only when it stops.
    """
    if imu.pinned or record.instance != imu.instance or record.options & Option.SECONDARY:
        return False
    if imu.raw_units_unknown and record.options & Option.UNITLESS:
        return False
    cdef const MessageRate* other = measure_rate(imu, record)
    cdef double period = rate_of(imu, imu.stream).period
    cdef double longest_wait = max(tuned.stopped_after, tuned.stopped_periods * period)
    cdef bint is_faster = other.steps >= tuned.steady_steps and other.period < tuned.much_faster * period
    cdef bint has_stopped = period > 0 and other.alone_for > longest_wait
    if imu.stream == imu.preferred_stream:
        if not other.alone_for > max(longest_wait, tuned.reading_lasts):
            return False
    elif record.stream == imu.preferred_stream:
        if other.steps < tuned.preferred_steps:
            return False
    elif not (is_faster or has_stopped or other.alone_samples >= tuned.stopped_samples):
        return False
    imu.has_new_axes = imu.preferred_stream in (imu.stream, record.stream)
    imu.stream, clock.period = record.stream, max(clock.period, other.period)  # so that its steps are no gaps
    return True


cdef inline void note_field(Sensors* sensors, Vec3 field, double now) noexcept nogil:
    if 0 < dot(field, field) < INFINITY:
        sensors.field, sensors.field_at = field, now


cdef Vec3 take_followed_imu(Sensors* sensors, const Record* record) noexcept nogil:
    """Returns the sample's magnetic field, or zeros if that is from a compass which is not in use."""
    cdef FollowedImu* imu = &sensors.imu
    cdef Vec3 field = vector(record, 6)
    cdef bint has_units = not (imu.raw_units_unknown and record.options & Option.UNITLESS)
    imu.samples += has_units
    cdef bint follows_on = measure_rate(imu, record).steps > 0
    if is_impact(&sensors.impacts, vector(record, 3), sensors.now, has_units and follows_on):
        sensors.has_new_impact = True
    sensors.imu_number = number_of(record)
    if not is_compass_in_use(sensors, record):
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
    if not 0 < dot(force, force) < LARGEST_FORCE2 or is_zero(ahrs.force):
        return
    for i in range(OTHER_IMUS):
        other = &sensors.others[i]
        if not other.stream:
            other.stream, other.instance, other.heard_at = record.stream, record.instance, now
        if other.stream == record.stream and other.instance == record.instance:
            dt = min(max(now - other.heard_at, SHORTEST_STEP_S), tuned.accelerometers_step)
            other.heard_at, other.heard_for = now, other.heard_for + dt
            share = dt / min(other.heard_for, tuned.accelerometers_memory)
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
    if number == compass and now - sensors.own_field_at > tuned.reading_lasts:
        note_field(sensors, vector(record, 6), now)
        take_field(ahrs, vector(record, 6))


cdef void take_magnetometer(Sensors* sensors, Ahrs* ahrs, const Record* record) noexcept nogil:
    if not record.options & Option.SECONDARY and record.instance in (0, sensors.imu.instance):
        sensors.own_field_at = sensors.now
        note_field(sensors, vector(record, 0), sensors.now)
        take_field(ahrs, vector(record, 0))


cdef void take_airspeed(Sensors* sensors, Ahrs* ahrs, const Record* record) noexcept nogil:
    if 0 <= record.values[0] < UNKNOWN_SPEED_FROM:
        sensors.airspeed, sensors.airspeed_at = record.values[0], sensors.now
        ahrs.drift.aiding.airspeed, ahrs.drift.aiding.airspeed_silence = record.values[0], 0


cdef bint take_gps(Sensors* sensors, Ahrs* ahrs, const Record* record) noexcept nogil:
    """Keep to one receiver for as long as it has a fix. Returns whether this record is from that one."""
    cdef const double* v = &record.values[0]
    cdef double now = sensors.now
    if number_of(record) != sensors.gps:
        if not (v[0] >= FIX_3D and now - sensors.fix_at > tuned.longest_without_fix):
            return False
        sensors.gps = number_of(record)
    if v[0] >= FIX_3D:
        sensors.fix_at = now
    sensors.gps_at, sensors.gps_fix = now, v[0]
    sensors.gps_speed = v[1] if v[0] >= FIX_2D and v[1] < UNKNOWN_SPEED_FROM else NAN
    take_fix(ahrs, v[0], v[1], v[2], record.time, tuned.gps_lag)
    return True


cdef inline float if_fresh(double value, double age) noexcept nogil:
    return <float>(value if age <= tuned.reading_lasts else NAN)


cdef void fill_row(Sensors* sensors, Row* row) noexcept nogil:
    cdef double gauss = length(sensors.field)
    for _ in range(2):  # DataFlash has milligauss, and ArduPilot's HIGHRES_IMU a million times too much
        gauss *= 1e-3 if gauss >= STRONGEST_FIELD else 1
    if sensors.has_new_impact:
        sensors.impact_at, sensors.has_new_impact = row.time, False
    row.impact_at = sensors.impact_at
    row.field = if_fresh(gauss, row.time - sensors.field_at)
    row.gps_fix = if_fresh(sensors.gps_fix, row.time - sensors.gps_at)
    row.gps_speed = if_fresh(sensors.gps_speed, row.time - sensors.gps_at)
    row.airspeed = if_fresh(sensors.airspeed, row.time - sensors.airspeed_at)
