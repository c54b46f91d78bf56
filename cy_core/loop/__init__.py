"""Motion in, lanes out: the firmware's loop, which is the only source of added error.

It knows normalizers and no sensor, and may import `normalizers`.
"""
