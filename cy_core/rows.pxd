# What the engine makes of each sample. rows.pyx documents the fields and gives the same layouts to NumPy.

from libc.stdint cimport int64_t, uint16_t, uint32_t


cpdef enum Flag:
    GAP = 1 << 0
    REBOOT = 1 << 1
    WRAP = 1 << 2
    CLOCK_STEP = 1 << 3
    REPEATED = 1 << 4
    LATE = 1 << 5
    NOT_FINITE = 1 << 6
    ZERO_VECTOR = 1 << 7
    SATURATED = 1 << 8
    ALIGNED = 1 << 9
    SETTLING = 1 << 10
    LOW_RATE = 1 << 11
    NO_MAGNETOMETER = 1 << 12
    MAGNETIC_DISTURBANCE = 1 << 13
    NO_GPS = 1 << 14
    UNKNOWN_UNITS = 1 << 15
    CLOCK_OFFSET = 1 << 16
    TRUE_REFERENCE = 1 << 17
    DIVERGED = 1 << 18
    POOR_GYRO = 1 << 19
    VIBRATION = 1 << 20  # enough of it to harm the attitude at this rate
    NO_NORTH = 1 << 21  # neither a compass nor GPS has given the heading yet
    FROM_AUTOPILOT = 1 << 22  # with ALIGNED: the lanes were set to the autopilot's attitude
    REFERENCE_RESET = 1 << 23  # the autopilot's estimate has just jumped, so it is no fair reference
    TILT_DISAGREES = 1 << 24  # the exact lane has lately been far from the reference
    HEADING_DISAGREES = 1 << 25
    ARMED = 1 << 26
    SHARED_ID = 1 << 27  # another aircraft is heard under the same id
    BLENDED = 1 << 28  # and cannot be told apart from this one
    OTHER_IMU = 1 << 29  # the autopilot has said that it follows another
    FROM_ATTITUDE = 1 << 30  # the row's motion is from the autopilot's attitude, and not from the IMU


cpdef enum Cause:  # of a disagreement; 0 where there is none, or no comparison
    UNKNOWN = 1
    RESET
    IMU
    OFFSET
    REFERENCE
    UNCORRECTED
    IMPACT
    SATURATION
    RATE
    GYRO
    SHAKING
    DROPOUT
    ACCELERATION
    VISION
    COMPASS
    DECLINATION
    MAGNETIC_NORTH
    NO_COMPASS
    TILT
    REFERENCE_HEADING


# Rows that show a held or unsettled attitude, and so stay out of the attitude scores.
cpdef enum:
    UNSCORED = (1 << 4) | (1 << 5) | (1 << 10) | (1 << 15) | (1 << 23)


cdef struct Row:
    double time
    double vehicle_time
    double rate
    double step
    double impact_at
    double reference[9]
    int64_t imu_samples
    uint32_t flags
    uint32_t diverged
    uint32_t method
    uint32_t reference_stream
    float gyro[3]
    float accel[3]
    float gyro_bias[3]
    float field
    float vibration
    float tilt_uncertainty
    float gps_speed
    float gps_fix
    float imu_rate
    float airspeed
    float tilt_difference
    float heading_difference
    float reset_angle
    uint16_t tilt_cause
    uint16_t heading_cause


cdef struct Errors:
    double orthogonality
    double before
    double tilt
    double heading
    double added
