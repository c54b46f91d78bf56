"""Options that several commands share. Nothing heavy is imported until a command runs."""

import functools
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from groundstation.simulator import PERSONALITIES, SCENARIOS

Command = Callable[..., Any]
FILE = click.Path(path_type=Path, readable=False)


class Number(click.FloatRange):
    """A range that also keeps out NaN and infinity."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number

    def _describe_range(self) -> str:
        return super()._describe_range().replace("x", "value ", 1) if self.min is not None else ""


POSITIVE = Number(min=0, min_open=True)


class _Listing(click.Option):
    """Its help names what cy_core offers, which is imported only to show that help."""

    def get_help_record(self, ctx: click.Context) -> tuple[str, str] | None:
        from cy_core import METHODS
        from cy_core.estimator import settings

        record = super().get_help_record(ctx)
        lists = {"methods": METHODS, "precisions": settings.PRECISIONS, "corrections": settings.CORRECTIONS}
        words = {name: ", ".join(items) for name, items in lists.items()}
        return record and (record[0], record[1].format(**words, **vars(settings.FilterSettings())))


_SETTINGS = {
    "method": ("NAME", str, "The active method: {methods}."),
    "precision": ("NAME", str, "Of the lanes: {precisions}. [default: {precision}]"),
    "correction": ("NAME", str, "Of drift: {corrections}. [default: {correction}]"),
    "tilt_time": ("SECONDS", float, "Longer trusts the gyro more for tilt. [default: {tilt_time:g}]"),
    "heading_time": ("SECONDS", float, "The same for heading. [default: {heading_time:g}]"),
    "bias_time": ("SECONDS", float, "Longer learns the gyro's bias more slowly. [default: {bias_time:g}]"),
    "delay": ("SECONDS", float, "How late the IMU's samples are. [default: by autopilot]"),
    "declination": ("DEGREES", float, "East of true north. [default: from the GPS position]"),
    "vehicle": ("SYS[:COMP]", str, "The vehicle to follow. [default: the first with an IMU]"),
    "imu": ("MESSAGE", str, "The IMU to follow, such as SCALED_IMU2. [default: the first]"),
}


def _all_of(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    return lambda command: functools.reduce(lambda inner, outer: outer(inner), reversed(decorators), command)


def settings_options(command: Command) -> Command:
    """Gives the command `overrides`, the settings that the user named, and `normalizers`, already loaded."""

    @functools.wraps(command)
    def with_settings(normalizers: tuple[str, ...], **arguments: Any) -> Any:
        from groundstation.plugins import load_normalizers
        from groundstation.session.settings import Settings

        overrides = {name: value for name in _SETTINGS if (value := arguments.pop(name)) is not None}
        try:
            load_normalizers(normalizers)
            Settings(**overrides)
        except ValueError as error:
            raise click.UsageError(str(error)) from None
        return command(overrides=overrides, normalizers=normalizers, **arguments)

    options = [
        click.option(f"--{name.replace('_', '-')}", cls=_Listing, metavar=metavar, type=kind, help=text)
        for name, (metavar, kind, text) in _SETTINGS.items()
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
    click.option("--duration", type=POSITIVE, metavar="SECONDS", help="Quit after this long."),
    click.option("--screenshot", type=FILE, metavar="PATH.png", help="Save the window's picture at exit."),
)

flight_options = _all_of(
    click.option("--scenario", type=click.Choice(list(SCENARIOS)), default="demo", show_default=True),
    click.option(
        "--personality", type=click.Choice(list(PERSONALITIES)), default="copter", show_default=True
    ),
    click.option("--rate", type=POSITIVE, metavar="HZ", help="Of the IMU. [default: the scenario's]"),
    click.option("--seed", type=int, default=0, metavar="N", help="Of the noise and the bias."),
)
