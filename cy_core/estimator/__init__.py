"""Samples in, motion out: the attitude filter on the IMU, the curve through the autopilot's attitude, and
their tuning.

It knows sensors and no normalizer, and may import `loop`, `mavlink` and `normalizers`.
"""
