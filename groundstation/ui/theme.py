"""Colours and fonts. They are set on our own widgets, never on the application."""

from dataclasses import asdict, dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from string import Template

from PyQt5.QtGui import QColor, QFont, QPalette

from cy_core.normalizers.methods import method_names
from groundstation.export.palette import COLOURS_ON_DARK, COLOURS_ON_WHITE, method_colour

RESOURCES = Path(str(files("groundstation.resources")))
SCROLL_BAR_WIDTH = 10
FAMILIES = ("Segoe UI", "Helvetica Neue", "Inter", "Liberation Sans", "Noto Sans", "DejaVu Sans")


@dataclass(frozen=True)
class Theme:
    name: str
    window: str
    surface: str  # panels and plots
    raised: str  # buttons, and the chosen row
    border: str
    grid: str
    ink: str  # text, and the active lane
    muted: str
    ghost: str  # the reference
    accent: str
    good: str
    caution: str
    danger: str
    sky: str
    ground: str
    stroke: int  # the width of a curve
    angles: tuple[str, str, str]  # roll, pitch and yaw
    methods: tuple[str, ...]  # the colours of the built-in methods

    def lane(self, name: str) -> str:
        return method_colour(name, on_dark=self.name == "dark") if name in method_names() else self.ink

    def faded(self, colour: str) -> str:
        """For what has to stand back."""
        return mixed(self.surface, colour, 0.3)

    def style_sheet(self) -> str:
        template = Template((RESOURCES / "window.qss").read_text(encoding="utf-8"))
        tones = ("accent", "caution", "danger")
        washes = {f"{tone}_wash": mixed(self.surface, getattr(self, tone), 0.18) for tone in tones}
        families = ", ".join(f'"{family}"' for family in FAMILIES)
        others = {
            "families": families,
            "resources": RESOURCES.as_posix(),
            "scroll_bar": f"{SCROLL_BAR_WIDTH}px",
        }
        return template.substitute(asdict(self), **washes, **others)

    def palette(self) -> QPalette:
        palette = QPalette(QColor(self.raised), QColor(self.window))
        for role in (QPalette.WindowText, QPalette.Text, QPalette.ButtonText):
            palette.setColor(role, QColor(self.ink))
        palette.setColor(QPalette.Base, QColor(self.surface))
        palette.setColor(QPalette.PlaceholderText, QColor(self.muted))
        return palette


DARK = Theme(
    name="dark",
    window="#0a0d12",
    surface="#11161d",
    raised="#232c38",
    border="#354151",
    grid="#212a35",
    ink="#f2f5f8",
    muted="#a3b0bf",
    ghost="#66778c",
    accent="#6cb2ff",
    good="#45d483",
    caution="#ffc53d",
    danger="#ff6b66",
    sky="#1f6fb8",
    ground="#6f4a26",
    stroke=2,
    angles=("#f2f5f8", "#6cb2ff", "#b39a6b"),
    methods=COLOURS_ON_DARK,
)
LIGHT = Theme(
    name="light",
    window="#e9ecf0",
    surface="#ffffff",
    raised="#dbe3ee",
    border="#7d8794",
    grid="#dadfe6",
    ink="#000000",
    muted="#39424e",
    ghost="#aab9c9",
    accent="#0049b8",
    good="#00652f",
    caution="#825000",
    danger="#b80f0f",
    sky="#1466b8",
    ground="#70431a",
    stroke=3,
    angles=("#000000", "#2a72d8", "#a07d3b"),
    methods=COLOURS_ON_WHITE,
)
THEMES = {theme.name: theme for theme in (DARK, LIGHT)}


@cache
def font(pixels: int = 13, bold: bool = False) -> QFont:
    made = QFont()
    made.setFamilies(FAMILIES)
    made.setPixelSize(pixels)
    made.setBold(bold)
    return made


@cache
def mixed(under: str, over: str, share: float) -> str:
    pairs = zip(QColor(under).getRgb()[:3], QColor(over).getRgb()[:3], strict=True)
    return "#" + "".join(f"{round((a or 0) * (1 - share) + (b or 0) * share):02x}" for a, b in pairs)


@cache
def legible_on(colour: str) -> str:
    """Black or white, whichever stands out more."""
    shade = QColor(colour)
    light = 0.2126 * shade.redF() ** 2.2 + 0.7152 * shade.greenF() ** 2.2 + 0.0722 * shade.blueF() ** 2.2
    return "#000000" if light > 0.18 else "#ffffff"
