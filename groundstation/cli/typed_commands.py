"""The commands that are typed at a running session, in the terminal view and after `dcm` in MAVProxy."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from groundstation import values
from groundstation.cli.options import parse_setting
from groundstation.formatting import hertz
from groundstation.session.status import LiveSource, Source

if TYPE_CHECKING:
    from groundstation.replay.replay import Replay


class Command(NamedTuple):
    argument: str  # as the help shows it: empty if there is none, and in brackets if it can be left out
    run: Callable[..., str | None]  # takes the argument's text, if there is one, and returns the answer


Commands = Mapping[str, Command]


def usage(commands: Commands, separator: str) -> str:
    return separator.join(f"{name} {command.argument}".strip() for name, command in commands.items())


def obey(commands: Commands, word: str, argument: str, help_text: str) -> str:
    """The answer. Raises ValueError or InputError, with the cure, if the command cannot be carried out."""
    try:
        name = values.parse_name(word, commands, "command")
    except ValueError:
        raise ValueError(
            f"{word!r} is not a command.{values.suggestion(word, commands)} {help_text}"
        ) from None
    wanted, run = commands[name]
    if not argument and wanted and not wanted.startswith("["):
        raise ValueError(f"Write it as: {name} {wanted}")
    return (run(argument) if wanted else run()) or ""


def setting_commands(source: Source) -> Commands:
    def method(text: str) -> str:
        source.configure(method=(name := parse_setting("method", text)))
        return f"The active method is {name}"

    def loop_rate(text: str) -> str:
        source.configure(loop_rate=(rate := parse_setting("loop_rate", text)))
        words = {"auto": "at the firmware's own rate", "off": "once for each IMU sample"}
        return f"The methods step {words.get(rate) or f'at {hertz(rate)}'}"

    def motion(text: str) -> str:
        source.configure(motion=(name := parse_setting("motion", text)))
        words = {"imu": "the IMU", "attitude": "the autopilot's attitude"}
        return f"The motion is taken from {words.get(name, 'whichever can follow the flight')}"

    def step(text: str) -> str:
        source.configure(step=(name := parse_setting("step", text)))
        return f"The normalizers take {name} steps"

    return {
        "method": Command("NAME", method),
        "loop-rate": Command("HZ|auto|off", loop_rate),
        "motion": Command("auto|imu|attitude", motion),
        "step": Command("NAME", step),
    }


def unit_commands(source: Source) -> Commands:
    """For a home-made board, so that what the check by hand finds can be mended while it runs."""

    def read_with(name: str, text: str) -> str:
        source.configure(**{name: parse_setting(name, text)})
        return "The sensors are read that way from now on, and are checked afresh"

    arguments = {"gyro_unit": "UNIT", "accel_unit": "UNIT", "axes": "X,Y,Z"}
    return {
        name.replace("_", "-"): Command(what, partial(read_with, name)) for name, what in arguments.items()
    }


def live_commands(source: LiveSource) -> Commands:
    def pilot_cost(text: str) -> str:
        source.set_pilot_cost(percent := values.parse_percent(text))
        return f"The pilot's telemetry may be slowed by up to {percent:g}%"

    return {
        **setting_commands(source),
        "mark": Command("[TEXT]", lambda text: f"Marker {source.mark(text)}"),
        "record": Command("[PATH|stop]", partial(_record, source)),
        "pilot-cost": Command("PERCENT", pilot_cost),
    }


def replay_commands(replay: "Replay") -> Commands:
    def speed(text: str) -> None:
        if (times := values.parse_number(text, "x", "×")) <= 0:
            raise ValueError("speed needs a number above 0, as in: speed 10")
        replay.speed = times

    return {
        **setting_commands(replay),
        "pause": Command("", partial(setattr, replay, "playing", False)),
        "play": Command("", partial(setattr, replay, "playing", True)),
        "speed": Command("X", speed),
        "seek": Command("TIME", lambda text: replay.seek(values.parse_time(text))),
        "undo": Command("", replay.undo),
    }


def _record(source: LiveSource, argument: str) -> str:
    path = argument.strip()
    if path[:1] in values.QUOTES and path[-1:] in values.QUOTES:  # as Explorer's "Copy as path" gives it
        path = values.unquoted(path)
    if path.lower() == "stop":
        file = source.status().recording
        source.stop_recording()
        return f"Recorded {file}" if file else "Nothing is being recorded."
    path = os.path.expanduser(path)  # noqa: PTH111 (that of Path raises on ~nobody)
    source.start_recording(Path(path).absolute() if path else None)
    return f"Recording to {source.status().recording}"
