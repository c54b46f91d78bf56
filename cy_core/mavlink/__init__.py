"""Bytes in, records out: the checksum, the frame scanner, the decoder and the vehicle's clock.

It imports no other folder of `cy_core`.
"""
