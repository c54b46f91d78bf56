# What the decoders and log readers hand to the engine.
# records.pyx documents the fields and gives the same layout to NumPy.

from libc.stdint cimport uint8_t, uint16_t


cpdef enum Kind:
    IMU = 1
    MAGNETOMETER
    GPS
    AIRSPEED
    EULER
    QUATERNION
    HEARTBEAT
    COMMAND
    TEXT
    PARAMETER
    RESET
    SENSOR
    HEADING_SOURCE
    VTOL_STATE


cpdef enum HeadingSource:
    UNKNOWN_SOURCE
    COMPASS
    SATELLITES
    VISION


cpdef enum Option:
    SECONDARY = 1
    INTERVAL_MEAN = 2
    UNITLESS = 4
    TRUTH = 8
    FRAMED = 16
    THIRD = 32
    FIELD_IN_USE = 64


cdef enum:
    FIX_2D = 2  # a GPS record's fix type
    FIX_3D = 3
    UNKNOWN_SPEED_FROM = 655  # m/s; MAVLink sends 655.35 for a speed that it does not know


cdef struct Record:
    double time
    double values[9]
    uint16_t source
    uint16_t stream
    uint8_t instance
    uint8_t sequence
    uint8_t kind
    uint8_t options
