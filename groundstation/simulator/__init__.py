"""The built-in aircraft and its radios. It imports no other package of the project.

A flight rests for 3 s, takes off, and from 8 s repeats a lap of 60 s. All times are seconds since the start,
and so are the vehicle's stamps until it reboots. The first heartbeat is at 0 and every other message waits
one interval, so 10 s at 100 Hz hold 1,000 samples.

    flight, catalog                    What to fly and what goes wrong, as the caller chooses it
    scenarios, airframes, trajectory   The true motion
    sensors, messages, frames          What is measured, with its noise and delay, and packed as MAVLink
    personalities, streams, schedule   How ArduPilot and PX4 stream, and answer requests
    autopilot, aircraft                Its boots, and the whole as bytes in and out
    channel, radio                     The way to the ground

What needs NumPy or pymavlink is imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from groundstation.simulator.catalog import PERSONALITIES, SCENARIOS
from groundstation.simulator.flight import Faults, Flight

if TYPE_CHECKING:
    from groundstation.simulator.aircraft import Aircraft, write_tlog
    from groundstation.simulator.trajectory import truth

__all__ = ["PERSONALITIES", "SCENARIOS", "Aircraft", "Faults", "Flight", "truth", "write_tlog"]

_LAZY_MODULES = {"Aircraft": "aircraft", "write_tlog": "aircraft", "truth": "trajectory"}


def __getattr__(name: str) -> Any:
    if name not in _LAZY_MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_LAZY_MODULES[name]}"), name)
