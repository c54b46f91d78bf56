"""Values as people type them, for the command line, the window and the `dcm` commands alike.

Each parser raises ValueError, saying what to write. Ranges are checked by whoever uses the value.
Nothing heavy is imported here, so that `--help` stays quick.
"""

import difflib
import math
import re
from collections.abc import Iterable, Mapping

QUOTES = "\"'`´‘’‚“”„«»"
_SECONDS = {
    **dict.fromkeys(("ms", "msec"), 0.001),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hour", "hours"), 3600.0),
}
_HERTZ = {"hz": 1.0, "khz": 1000.0, "/s": 1.0}
_GROUPED_OR_DECIMAL = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_AFTER_TIME_UNIT = re.compile(r"(?<=[hmnrs])\s*(?=[0-9])")


class _Ambiguous(ValueError):
    """Its text says more than "not a number" would, so it is passed on."""


def unquoted(text: str) -> str:
    """Without the spaces and quotation marks that copying and Windows' shells leave around a value."""
    spaces = "".join(filter(str.isspace, set(text)))
    return text.strip(QUOTES + spaces + "\u200b\ufeff")


def parse_number(text: str, *units: str) -> float:
    """`2.5` or `2,5`, perhaps followed by one of `units`, such as "x" or "m/s"."""
    return _quantity(text, dict.fromkeys(units, 1.0), "a number: write one such as 2.5")


def parse_angle(text: str) -> float:
    """Degrees, from `-12.8`, `12,8°` or `12 deg`."""
    units = dict.fromkeys(("°", "º", "deg", "degrees"), 1.0)
    return _quantity(text, units, "an angle: write degrees, such as 12.5")


def parse_percent(text: str) -> float:
    """5.0 from `5` or `5%`."""
    return _quantity(text, {"%": 1.0, "percent": 1.0}, "a percentage: write one such as 5 or 5%")


def parse_rate(text: str) -> float:
    """Hertz, from `50`, `50Hz`, `12,5 hz` or `1kHz`."""
    return _quantity(text, _HERTZ, "a rate: write one such as 50 or 50Hz")


def parse_loop_rate(text: str) -> float | str:
    """A rate, auto or off."""
    word = unquoted(text).lower()
    return word if word in ("auto", "off") else parse_rate(text)


def parse_rates(text: str) -> tuple[float, ...]:
    """`50,25` is two rates. Decimal commas need semicolons between the rates: `50; 12,5`."""
    text = unquoted(text)
    return tuple(parse_rate(word) for word in text.split(";" if ";" in text else ","))


def parse_time(text: str) -> float:
    """Seconds, 0 or more, from `90`, `90s`, `1:30`, `1:01:02.5`, `1min 30s` or `20ms`."""
    wanted = "a time: write seconds, as 75.5, or minutes and seconds, as 1:15.5"
    word = unquoted(text).lower()
    try:
        if ":" in word:
            places = reversed(word.removesuffix("s").split(":"))
            # After a colon nobody groups thousands, so 1:02,500 is not in doubt.
            parts = [float(part.replace(",", ".")) * 60**place for place, part in enumerate(places)]
        else:
            parts = [_quantity(part, _SECONDS, wanted) for part in _AFTER_TIME_UNIT.split(word)]
            if len(parts) > 1 and not word[-1].isalpha():  # the 30 of 1h30 would pass for seconds
                parts = []
    except _Ambiguous:
        raise
    except (ValueError, OverflowError):
        parts = []
    if not (0 < len(parts) <= 3 and all(part >= 0 for part in parts) and math.isfinite(sum(parts))):
        raise ValueError(f"{text!r} is not {wanted}")
    return sum(parts)


def parse_name(text: str, names: Iterable[str], what: str) -> str:
    """The one of `names` that is meant, in any letter case, with `-`, `_` and spaces alike."""
    names = list(names)
    if text in names:
        return text
    matches = [name for name in names if _folded(name) == _folded(text)]
    if len(matches) == 1:
        return matches[0]
    raise ValueError(f"unknown {what} {text!r}: choose {', '.join(names)}.{suggestion(text, names)}")


def suggestion(text: str, names: Iterable[str]) -> str:
    """A sentence to append, such as " Did you mean taylor?", or "" if no name is near."""
    word, by_folded = _folded(text)[:100], {_folded(name): name for name in names}
    begun = [name for name in by_folded if len(word) > 1 and name.startswith(word)]
    near = begun or difflib.get_close_matches(word, by_folded, n=1)
    return f" Did you mean {' or '.join(by_folded[name] for name in near)}?" if near else ""


def _folded(name: str) -> str:
    return re.sub(r"[\s_‐‑–—−-]", "", unquoted(name)).casefold()


def _quantity(text: str, units: Mapping[str, float], wanted: str) -> float:
    word = unquoted(text).lower().replace("−", "-")
    unit = max((unit for unit in units if word.endswith(unit)), key=len, default="")
    digits = word.removesuffix(unit).strip()
    if _GROUPED_OR_DECIMAL.fullmatch(digits):
        whole, fraction = digits.replace(",", ""), f"{float(digits.replace(',', '.')):g}"
        raise _Ambiguous(f"{text!r} could mean {whole} or {fraction}: write the one that you mean")
    try:
        number = float(digits.replace(",", ".")) * units.get(unit, 1.0)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{text!r} is not {wanted}")
    return number
