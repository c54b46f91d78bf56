"""Samples in, attitudes out: lanes, alignment, drift correction, heading, and their tuning.

It may import `mavlink` and `normalizers`.
"""
