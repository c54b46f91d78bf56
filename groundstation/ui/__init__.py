"""The window. Qt is imported on first use, so that `preflight` can run where Qt cannot."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from groundstation.ui.widget import GroundStationWidget

__all__ = ["GroundStationWidget"]


def __getattr__(name: str) -> Any:
    if name != "GroundStationWidget":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from groundstation.ui.widget import GroundStationWidget

    return GroundStationWidget
