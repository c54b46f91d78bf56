"""Compare DCM normalizers on MAVLink telemetry. Everything is imported on first use, to start quickly."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from groundstation.problems import InputError

if TYPE_CHECKING:
    from cy_core import register_normalizer
    from groundstation.export.notebook import analyze

__version__ = "1.2.0"
__all__ = ["InputError", "analyze", "register_normalizer"]

_HOMES = {"analyze": "groundstation.export.notebook", "register_normalizer": "cy_core"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
