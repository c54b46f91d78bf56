"""The commands that show a flight: demo, live and replay."""

import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from groundstation import values
from groundstation.cli.options import (
    ABOVE_ZERO,
    FILE,
    RATE,
    TIME,
    Number,
    flight_options,
    settings_options,
    view_options,
)
from groundstation.cli.streams import tell
from groundstation.problems import InputError
from groundstation.simulator import Flight

if TYPE_CHECKING:
    from groundstation.live.station import Station

SECONDS_TO_CANCEL = 5
PILOT_COST = Number(values.parse_percent, 0, 50, "0 to 50 percent")
SPEED = Number(lambda text: values.parse_number(text, "x", "×"), ABOVE_ZERO, wanted="a number above 0")

csv_option = click.option("--csv", type=FILE, metavar="PATH", help="Also write one row for each IMU sample.")
all_methods_option = click.option(
    "--all-methods", is_flag=True, help="Give the CSV columns for every method."
)


@click.command(short_help="Fly the built-in aircraft, and watch taylor fail.")
@flight_options
@click.option("--record", type=FILE, metavar="PATH", help="Record to this new .tlog.")
@csv_option
@all_methods_option
@view_options
@settings_options
def demo(
    scenario: str,
    personality: str,
    rate: float | None,
    seed: int,
    record: Path | None,
    overrides: dict[str, Any],
    normalizers: tuple[str, ...],
    **output: Any,
) -> None:
    """Fly the built-in aircraft. It starts on taylor, which fails in a fast turn within 15 seconds."""
    from groundstation.live.station import Station
    from groundstation.session.settings import Settings

    def start(**options: Any) -> Station:
        flight, settings = (
            Flight(scenario, personality, rate, seed),
            Settings(**{"method": "taylor", **overrides}),
        )
        return Station.demo(settings, flight=flight, record=record or False, **options)

    _run_live(start, record, **output)


@click.command(short_help="Monitor and record an aircraft.")
@click.argument("link")
@click.option(
    "--rate", type=RATE, metavar="HZ", help="The IMU rate wanted, if the link has room. [default: 100]"
)
@click.option(
    "--pilot-cost",
    type=PILOT_COST,
    default="5",
    show_default=True,
    metavar="PERCENT",
    help="How much the pilot's own telemetry may be slowed to make that room; at most 50.",
)
@click.option("--listen-only", is_flag=True, help="Send no byte to the aircraft.")
@click.option("--record", type=FILE, metavar="PATH", help="A new .tlog. [default: in your data folder]")
@click.option("--no-record", is_flag=True, help="Keep no recording.")
@csv_option
@all_methods_option
@view_options
@settings_options
def live(
    link: str,
    rate: float | None,
    pilot_cost: float,
    listen_only: bool,
    record: Path | None,
    no_record: bool,
    overrides: dict[str, Any],
    normalizers: tuple[str, ...],
    **output: Any,
) -> None:
    """Monitor and record the aircraft on LINK. A switch of method changes nothing on the aircraft.

    LINK carries MAVLink, or the lines of text that a board of your own prints.

    \b
    LINK is spelled as in MAVProxy, MAVSDK or MAVROS:
      udp:0.0.0.0:14561   listen (or just 14561)   udpout:HOST:PORT   call
      tcp:HOST:PORT       connect                  tcpin:HOST:PORT    accept
      /dev/ttyUSB0,57600  or COM3,57600            a serial port
    """
    if record and no_record:
        raise click.UsageError("Give --record or --no-record, not both.")
    if rate and listen_only:
        click.echo("--rate is ignored: --listen-only sends nothing, so no rate can be asked for.", err=True)
    if not listen_only:
        _warn_before_calling(link)
    from groundstation.live.station import Station
    from groundstation.session.settings import Settings

    def start(**options: Any) -> Station:
        options.update(
            rate=rate, pilot_cost=pilot_cost, listen_only=listen_only, record=record or not no_record
        )
        return Station.connect(link, Settings(**overrides), **options)

    _run_live(start, record, **output)


def _warn_before_calling(link: str) -> None:
    from groundstation.telemetry.links import caution

    try:
        notice = caution(link)
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    if notice is not None:
        tell(f"Warning ({notice.code}): {notice.text}")
        if sys.stderr is not None and sys.stderr.isatty():  # somebody is there to read it
            tell(f"Calling in {SECONDS_TO_CANCEL} seconds. Ctrl-C cancels.")
            time.sleep(SECONDS_TO_CANCEL)


def _run_live(
    start: Callable[..., "Station"],
    record: Path | None,
    csv: Path | None,
    all_methods: bool,
    **view_options: Any,
) -> None:
    from cy_core.normalizers.methods import ACTIVE, method_names
    from groundstation.cli.view import View
    from groundstation.export.csv import CsvWriter
    from groundstation.export.files import output_file

    if csv and record and csv.resolve() == record.resolve():
        raise InputError(f"{csv} cannot be both the recording and the CSV. Give the CSV another name.")
    with View(**view_options, stdout_is_taken=str(csv) == "-") as view, ExitStack() as outputs:
        sinks = []
        if csv:
            file = outputs.enter_context(output_file(csv))
            sinks.append(CsvWriter(file, (*method_names(), ACTIVE), all_methods))
        try:
            station = start(sinks=sinks)
        except ValueError as error:
            raise click.UsageError(str(error)) from None
        view.show(station)
        for notice in station.status().warnings:
            if notice.code == "export-failed":
                raise InputError(notice.text)


@click.command(short_help="Play a recording or an onboard log.")
@click.argument("log", type=FILE)
@click.option("--speed", type=SPEED, default=1.0, metavar="X", help="How many times faster than real time.")
@click.option("--start", type=TIME, default=0.0, metavar="TIME", help="Where to begin, such as 90 or 1:30.")
@view_options
@settings_options
def replay(
    log: Path,
    speed: float,
    start: float,
    overrides: dict[str, Any],
    normalizers: tuple[str, ...],
    **options: Any,
) -> None:
    """Play LOG: a .tlog, a DataFlash .bin or .log, a .ulg, or a table such as a .csv.

    Settings given here override recorded ones.
    """
    from groundstation.cli.view import View
    from groundstation.replay.replay import Replay

    source = Replay(log, overrides, speed)
    with View(**options) as view:
        source.seek(start)
        view.show(source)
    if source.error is not None:
        raise InputError(source.error)
    if source.is_complete and start > source.duration_s:
        raise InputError(f"--start is past the end of {log}, which runs from 0 to {source.duration_s:.1f} s.")
