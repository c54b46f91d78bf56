"""Each method's colour, for the window and the report alike. A dark background takes a lighter shade of it.

The built-in methods' colours stay apart under the three kinds of colour blindness, and on white under glare.
"""

import colorsys

from cy_core.normalizers.methods import method_names

# On white and on the dark theme's background, in the order of cy_core.METHODS.
_SHADES = (
    ("#c30a00", "#e95815"),  # taylor
    ("#c38800", "#ffbb53"),  # sqrt3
    ("#636d55", "#f2e51f"),  # sqrt2
    ("#b52bc5", "#ab9cff"),  # rotation
    ("#0d19fc", "#0980fa"),  # bisector
    ("#9a0077", "#f986af"),  # gram-schmidt
    ("#409242", "#26b167"),  # polar
    ("#a38ca0", "#78796e"),  # none
    ("#0097ff", "#6cddfe"),  # exact
    ("#540085", "#9548a1"),  # quaternion
)
COLOURS_ON_WHITE = tuple(on_white for on_white, _ in _SHADES)
COLOURS_ON_DARK = tuple(on_dark for _, on_dark in _SHADES)
FIRST_USER_HUE_DEG = 165
GOLDEN_ANGLE_DEG = 137  # hues that follow one another by this angle never come close


def method_colour(name: str, on_dark: bool = False) -> str:
    """Of a built-in or loaded method, as #rrggbb."""
    index = method_names().index(name)
    if index < len(_SHADES):
        return _SHADES[index][on_dark]
    hue = (FIRST_USER_HUE_DEG + GOLDEN_ANGLE_DEG * (index - len(_SHADES))) % 360
    channels = colorsys.hls_to_rgb(hue / 360, 0.7 if on_dark else 0.27, 1)
    return "#" + "".join(f"{round(255 * channel):02x}" for channel in channels)
