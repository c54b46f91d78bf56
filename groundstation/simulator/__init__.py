"""The built-in aircraft and its radios. It imports no other package of the project.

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
