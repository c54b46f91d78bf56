"""What the window remembers between runs. Whatever is damaged falls back to its default. It needs no Qt."""

import json
import logging
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import platformdirs

from cy_core.normalizers.costs import PROCESSORS
from cy_core.normalizers.methods import ACTIVE
from groundstation.problems import InputError
from groundstation.session.alarms import Limits
from groundstation.session.scores import CONTROL
from groundstation.stored import store

FORMAT = 1
THEME_NAMES = ("dark", "light")
MOST_RECENT = 8
SPAN_RANGE_S = (0.02, 1e6)
LIMIT_RANGES = {
    "orthogonality_limit": (1e-16, 10.0),
    "tilt_limit": (0.01, 180.0),
    "heading_limit": (0.01, 180.0),
}
DEFAULT_LIMITS = Limits()
MOST_NESTED = 12
# What version 1.0 plotted, but for those that its window.json lists as "hidden_charts".
FIRST_PLOTS = ("Roll", "Pitch", "Yaw", "Orthogonality error", "Tilt error", "Heading error", "Body rate")

# As pyqtgraph's docks describe themselves: ("dock", title, {}), ("tab", docks, {"index": 0}),
# or ("vertical" or "horizontal", layouts, {"sizes": pixels}).
Layout = Sequence[Any]


@dataclass
class Preferences:
    theme: str = "dark"
    span_s: float = 20.0
    orthogonality_limit: float = DEFAULT_LIMITS.orthogonality
    tilt_limit: float = DEFAULT_LIMITS.tilt
    heading_limit: float = DEFAULT_LIMITS.heading
    muted: bool = False
    hidden_lanes: list[str] = field(default_factory=lambda: [CONTROL])
    attitude_lanes: list[str] = field(default_factory=lambda: [ACTIVE])  # on roll, pitch and yaw
    processor: str = PROCESSORS[0]  # the one whose costs are shown
    shows_matrix: bool = False
    plot_layout: Layout | None = None
    recent_links: list[str] = field(default_factory=list)
    recent_logs: list[str] = field(default_factory=list)
    listen_only: bool = False
    geometry: list[int] = field(default_factory=list)  # x, y, width, height
    maximized: bool = False
    columns: list[int] = field(default_factory=list)  # the sizes on either side of each divider
    rows: list[int] = field(default_factory=list)

    @property
    def limits(self) -> Limits:
        return Limits(self.orthogonality_limit, self.tilt_limit, self.heading_limit)

    @classmethod
    def load(cls) -> "Preferences":
        try:
            stored = json.loads(preferences_path().read_bytes())
        except (OSError, ValueError, RecursionError):
            return cls()
        if not isinstance(stored, dict) or stored.get("format") != FORMAT:
            return cls()
        if "plot_layout" not in stored and stored.get("hidden_charts") and _texts(stored["hidden_charts"]):
            docks = [["dock", title, {}] for title in FIRST_PLOTS if title not in stored["hidden_charts"]]
            stored["plot_layout"] = ["vertical", docks, {"sizes": [100] * len(docks)}]
        stored.setdefault("shows_matrix", True)  # as it always did before this could be chosen
        return cls(**{name: stored[name] for name, sound in _CHECKS.items() if sound(stored.get(name))})

    def save(self) -> None:
        path = preferences_path()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            store(path, FORMAT, asdict(self))
        except (OSError, InputError) as error:
            logging.getLogger(__name__).warning("The window's layout was not saved: %s", error)


def preferences_path() -> Path:
    return platformdirs.user_config_path("dcm-groundstation", appauthor=False) / "window.json"


def remember(recent: list[str], entry: str) -> None:
    recent[:] = [entry, *(other for other in recent if other != entry)][:MOST_RECENT]


def plots_in(layout: Layout) -> list[str]:
    kind, contents, _ = layout
    return [contents] if kind == "dock" else [title for part in contents for title in plots_in(part)]


def _layout(value: Any) -> bool:
    def sound(part: Any, depth: int) -> bool:
        match part:
            case ["dock", str(), dict()]:
                return depth > 0
            case ["tab", [*docks], {"index": int(index)}] if depth < MOST_NESTED:
                return 0 <= index < len(docks) and all(sound(d, MOST_NESTED) for d in docks)
            case ["vertical" | "horizontal", [*parts], {"sizes": sizes}] if depth < MOST_NESTED:
                return _pixels(len(parts), 0)(sizes) and all(sound(each, depth + 1) for each in parts)
        return False

    return sound(value, 0) and len(set(plots_in(value))) == len(plots_in(value))


def _number(low: float, high: float) -> Callable[[Any], bool]:
    return lambda value: type(value) in (int, float) and low <= value <= high


def _texts(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, str) for item in value)


def _pixels(count: int, least: int) -> Callable[[Any], bool]:
    def sound(value: Any) -> bool:
        is_list = isinstance(value, list) and len(value) == count
        return is_list and all(type(item) is int and least <= item < 32768 for item in value)

    return sound


_CHECKS: dict[str, Callable[[Any], bool]] = {
    "theme": lambda value: value in THEME_NAMES,
    "processor": lambda value: value in PROCESSORS,
    "span_s": _number(*SPAN_RANGE_S),
    **{name: _number(*limits) for name, limits in LIMIT_RANGES.items()},
    **dict.fromkeys(("hidden_lanes", "attitude_lanes", "recent_links", "recent_logs"), _texts),
    "plot_layout": _layout,
    "geometry": _pixels(4, -32768),
    **dict.fromkeys(
        ("maximized", "listen_only", "muted", "shows_matrix"), lambda value: isinstance(value, bool)
    ),
    **dict.fromkeys(("columns", "rows"), lambda value: _pixels(2, 0)(value) and value[1] > 0),
}
