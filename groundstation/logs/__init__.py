"""Reads flight logs into records, one module for each format, and writes recordings.

It may import `telemetry`, `notices`, `problems` and `cy_core`.
"""
