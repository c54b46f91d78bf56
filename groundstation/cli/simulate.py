"""The `simulate` command: the built-in aircraft, to a link or a file."""

import math
import signal
import time
from contextlib import closing, suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from groundstation.cli.options import DURATION, FILE, NUMBER, RATE, TIME, Names, flight_options
from groundstation.problems import InputError
from groundstation.simulator import Faults, Flight
from groundstation.simulator.catalog import RADIOS

FILE_DURATION_S = 60.0
PX4_BUDGET = 1200.0  # bytes a second: MAV_0_RATE as it leaves the factory
PILOT_ON_A_RADIO_HZ = 2.0  # what Mission Planner asks for most streams
LARGEST_WRITE = 8192  # bytes; a datagram cannot be of any size


@click.command(short_help="Send the built-in aircraft to a link or a file.")
@click.option("--to", "link", metavar="LINK", help="Fly in real time, such as to udpout:127.0.0.1:14561.")
@click.option("--out", type=FILE, metavar="FILE.tlog", help="Write a new log, as fast as possible.")
@flight_options
@click.option(
    "--duration", type=DURATION, metavar="SECONDS", help="[default: 60 to a file, no end to a link]"
)
@click.option("--on-request", is_flag=True, help="Stream only what a real one does until it is asked.")
@click.option("--wind", type=NUMBER, default=0.0, metavar="M/S", help="With gusts.")
@click.option("--vibration", type=NUMBER, default=0.0, metavar="M/S²", help="RMS on each axis.")
@click.option("--loss", type=NUMBER, default=0.0, metavar="SHARE", help="Of frames, from 0 to 1.")
@click.option("--duplicates", type=NUMBER, default=0.0, metavar="SHARE", help="Of frames that come twice.")
@click.option("--reordering", type=NUMBER, default=0.0, metavar="SHARE", help="Of frames that come late.")
@click.option("--bursts", type=TIME, default=0.0, metavar="SECONDS", help="Between deliveries.")
@click.option("--reboot", "reboots", type=TIME, multiple=True, metavar="SECONDS", help="When to reboot.")
@click.option(
    "--radio",
    type=Names(RADIOS, "radio"),
    help="Without --rate or --on-request, it carries what a pilot's station asks for. "
    + " ".join(f"{name} is {text}." for name, text in RADIOS.items()),
)
@click.option(
    "--px4-budget",
    "stream_budget",
    type=NUMBER,
    is_flag=False,
    flag_value=PX4_BUDGET,
    metavar="[B/S]",
    help=f"Slow all streams to fit this, as PX4 does. [without a number: {PX4_BUDGET:g}]",
)
@click.option(
    "--pilot-rate",
    "pilot_hz",
    type=RATE,
    metavar="HZ",
    help="Also send a pilot's usual streams: 1 Hz takes about 1,100 B/s, and 4 Hz about 2,800.",
)
def simulate(
    link: str | None, out: Path | None, duration: float | None, on_request: bool, **options: Any
) -> None:
    """Fly the built-in aircraft, which speaks real MAVLink and answers rate requests."""
    if (link is None) == (out is None):
        raise click.UsageError("Give either --to LINK or --out FILE.tlog.")
    if options["radio"] and options["rate"] is None and not on_request:
        on_request, options["pilot_hz"] = True, options["pilot_hz"] or PILOT_ON_A_RADIO_HZ
    try:
        faults = {field.name: options.pop(field.name) for field in fields(Faults) if field.name in options}
        flight = Flight(**options, streaming=not on_request, faults=Faults(**faults))
        if link is not None:
            _fly(flight, link, duration or math.inf)
        elif out is not None:
            _write(flight, out, duration or FILE_DURATION_S)
    except ValueError as error:
        raise click.UsageError(str(error)) from None


def _write(flight: Flight, path: Path, duration_s: float) -> None:
    from groundstation.export.files import output_file
    from groundstation.simulator import write_tlog

    if path.is_file() and path.stat().st_size:
        raise InputError(f"{path} exists already, and is never overwritten. Give another name.")
    with output_file(path) as file:
        write_tlog(flight, file, duration_s)


def _fly(flight: Flight, spec: str, duration_s: float) -> None:
    from groundstation.simulator import Aircraft
    from groundstation.telemetry.links import open_link, parse_link

    aircraft, elapsed = Aircraft(flight), 0.0
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    hint = ""
    if (address := str(parse_link(spec)).partition(":"))[0] in ("udp", "udpin"):
        hint = f" {address[0]}: listens; udpout:{address[2]} sends to a station."
    try:
        link = open_link(spec)
    except InputError as error:
        raise InputError(f"{error}{hint}") from None
    with closing(link), suppress(KeyboardInterrupt):
        click.echo(f"Flying {flight.scenario} on {link.name}.{hint} Ctrl-C stops.", err=True)
        started = time.monotonic()
        while elapsed < duration_s:
            for _, data in link.read(0.005):
                aircraft.receive(data)
            elapsed = min(time.monotonic() - started, duration_s)
            frames = aircraft.advance(elapsed)
            for start in range(0, len(frames), LARGEST_WRITE):
                link.write(frames[start : start + LARGEST_WRITE])
