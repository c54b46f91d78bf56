"""Options that several commands share. Nothing heavy is imported until a command runs."""

import functools
import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click

from groundstation import values
from groundstation.simulator import PERSONALITIES, SCENARIOS

Command = Callable[..., Any]
FILE = click.Path(path_type=Path, readable=False)


class Number(click.ParamType):
    """A number as `parse` reads it, from `least` to `most`."""

    name = "number"

    def __init__(
        self,
        parse: Callable[[str], float] = values.parse_number,
        least: float = -math.inf,
        most: float = math.inf,
        wanted: str = "",
    ) -> None:
        self._parse, self._least, self._most, self._wanted = parse, least, most, wanted

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        try:
            number = self._parse(str(value))
        except ValueError as error:
            self.fail(str(error), param, ctx)
        if not self._least <= number <= self._most:
            self.fail(f"{value!r} is out of range: give {self._wanted}", param, ctx)
        return number


class Names(click.Choice):
    """One of these names, in any letter case."""

    def __init__(self, names: Iterable[str], what: str) -> None:
        super().__init__(list(names))
        self._what = what

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        try:
            return values.parse_name(value, self.choices, self._what)
        except ValueError as error:
            self.fail(str(error), param, ctx)


ABOVE_ZERO = math.ulp(0)
NUMBER = Number()
TIME = Number(values.parse_time)
DURATION = Number(values.parse_time, ABOVE_ZERO, wanted="a time above 0")
RATE = Number(values.parse_rate, ABOVE_ZERO, wanted="a rate above 0 Hz")


class _Listing(click.Option):
    """Its help names what cy_core offers, which is imported only to show that help."""

    def get_help_record(self, ctx: click.Context) -> tuple[str, str] | None:
        from cy_core.estimator.settings import FilterSettings

        record = super().get_help_record(ctx)
        choices = ", ".join(_choices().get(self.name or "", ()))
        return record and (record[0], record[1].format(choices=choices, **vars(FilterSettings())))


_SETTINGS = {
    "method": ("NAME", "The active method: {choices}."),
    "loop_rate": (
        "HZ|auto|off",
        "The firmware's loop rate, from 1 to 32000 Hz; off is one step for each sample. "
        "[default: auto, but off for a CSV, a sweep and the JSON's methods]",
    ),
    "motion": (
        "NAME",
        "Where the aircraft's motion is taken from: {choices}. "
        "[default: auto, but imu for a CSV, a sweep and the JSON's methods]",
    ),
    "step": ("NAME", "How the normalizers' matrices are advanced: {choices}. [default: {step}]"),
    "precision": ("NAME", "The methods' arithmetic: {choices}. [default: {precision}]"),
    "correction": ("NAME", "How the gyro's drift is corrected: {choices}. [default: {correction}]"),
    "tilt_time": ("SECONDS", "A longer time trusts the gyro more for tilt. [default: {tilt_time:g}]"),
    "heading_time": ("SECONDS", "The same for heading. [default: {heading_time:g}]"),
    "bias_time": ("SECONDS", "A longer time learns the gyro's bias more slowly. [default: {bias_time:g}]"),
    "delay": ("SECONDS", "How late the IMU's samples are. [default: what is usual for the autopilot]"),
    "declination": ("DEGREES", "Magnetic north, east of true north. [default: from the GPS position]"),
    "vehicle": ("SYS[:COMP]", "The vehicle to follow. [default: the first with an IMU]"),
    "imu": ("MESSAGE", "The IMU to follow, such as SCALED_IMU2. [default: the first]"),
    "gyro_unit": ("UNIT", "Of the gyro's numbers as the board gave them: rad/s, deg/s, or counts for 1°/s."),
    "accel_unit": ("UNIT", "The same for the accelerometer: m/s2, g, or counts for 1 g."),
    "axes": ("X,Y,Z", "The sensor's axes that point forward, right and down, such as x,-y,-z."),
    "columns": (
        "NAMES",
        "A table's columns in turn, such as time,gx,gy,gz,ax,ay,az. Also mx,my,mz, roll,pitch,yaw, "
        "and - to skip one. [default: from its header]",
    ),
    "time_unit": ("UNIT", "Of a table's clock: s, ms, us or ns."),
    "sample_rate": ("HZ", "The rows in a second, for a table with no clock."),
    "airframe": ("NAME", "What carried the IMU, where no heartbeat says: {choices}."),
}
_PARSERS = {"HZ": values.parse_rate, "SECONDS": values.parse_time, "DEGREES": values.parse_angle}


def _choices() -> dict[str, Iterable[str]]:
    from cy_core.estimator import settings
    from cy_core.estimator.airframes import AIRFRAMES
    from cy_core.normalizers.methods import method_names

    return {
        "method": method_names(),
        "motion": settings.MOTIONS,
        "step": settings.STEPS,
        "precision": settings.PRECISIONS,
        "correction": settings.CORRECTIONS,
        "airframe": AIRFRAMES,
    }


def parse_setting(name: str, text: str) -> Any:
    """A setting's value from what was typed. `Settings` checks its range."""
    if name in (choices := _choices()):
        return values.parse_name(text, choices[name], name)
    if name == "loop_rate":
        return values.parse_loop_rate(text)
    return _PARSERS.get(_SETTINGS[name][0] if name in _SETTINGS else "", values.unquoted)(text)


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _all_of(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    return lambda command: functools.reduce(lambda inner, outer: outer(inner), reversed(decorators), command)


def settings_options(command: Command) -> Command:
    """Gives the command `overrides`, the settings that the user named, and `normalizers`, already loaded."""

    @functools.wraps(command)
    def with_settings(normalizers: tuple[str, ...], **arguments: Any) -> Any:
        from groundstation.plugins import load_normalizers
        from groundstation.session.settings import Settings

        typed = {name: text for name in _SETTINGS if (text := arguments.pop(name)) is not None}
        overrides, option = {}, "--normalizer"
        try:
            load_normalizers(normalizers)
            for name, text in typed.items():
                option = _flag(name)
                overrides[name] = parse_setting(name, text)
                Settings(**overrides)
        except ValueError as error:
            raise click.BadParameter(str(error), param_hint=[option]) from None
        return command(overrides=overrides, normalizers=normalizers, **arguments)

    options = [
        click.option(_flag(name), cls=_Listing, metavar=metavar, help=text)
        for name, (metavar, text) in _SETTINGS.items()
    ]
    normalizer = click.option(
        "--normalizer",
        "normalizers",
        multiple=True,
        metavar="NAME=FILE:SYMBOL",
        help="Add your own method, from a shared library or a .py file.",
    )
    return _all_of(*options, normalizer)(with_settings)


view_options = _all_of(
    click.option("--headless", is_flag=True, help="Show a table in the terminal, and take commands there."),
    click.option("--mute", is_flag=True, help="Show alarms, but sound none."),
    click.option("--duration", type=DURATION, metavar="TIME", help="Quit after this long."),
    click.option("--screenshot", type=FILE, metavar="PATH.png", help="Save the window's picture at exit."),
)

flight_options = _all_of(
    click.option("--scenario", type=Names(SCENARIOS, "scenario"), default="demo", show_default=True),
    click.option(
        "--personality", type=Names(PERSONALITIES, "personality"), default="copter", show_default=True
    ),
    click.option("--rate", type=RATE, metavar="HZ", help="The IMU's rate. [default: the scenario's]"),
    click.option("--seed", type=int, default=0, metavar="N", help="Chooses the sensors' noise and bias."),
)
