"""Compare DCM normalizers on MAVLink telemetry."""

__version__ = "1.0.0"
