# What the samples since the last drift correction add up to. Corrections run ten times a second,
# whatever the IMU's rate, so a sample costs only these sums.

from cy_core.normalizers.geometry cimport Mat3, Vec3


cdef struct Interval:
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
