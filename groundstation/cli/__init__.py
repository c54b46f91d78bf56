"""How is it started? The `groundstation` command, the terminal view and the plugin's `dcm` commands.

It may import every other package. What is slow to import is imported where it is needed, for `--help`.
"""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

import click

from groundstation import __version__
from groundstation.cli.analyze import analyze
from groundstation.cli.export_c import export_c
from groundstation.cli.options import DURATION, FILE
from groundstation.cli.signals import unwinding_on_signals
from groundstation.cli.simulate import simulate
from groundstation.cli.streams import tell, write_quietly
from groundstation.cli.watch import demo, live, replay
from groundstation.cli.watchdog import start_watchdog
from groundstation.problems import InputError, exhaustion


@click.group(
    commands=[demo, live, replay, analyze, simulate, export_c],
    invoke_without_command=True,
    context_settings={
        "help_option_names": ["-h", "--help"],
        "max_content_width": 110,
        "token_normalize_func": lambda word: word.lower().replace("_", "-"),
    },
)
@click.version_option(__version__, prog_name="groundstation")
@click.option("--duration", type=DURATION, metavar="TIME", help="Close the start page after this long.")
@click.option("--screenshot", type=FILE, metavar="PATH.png", help="Save its picture at exit.")
@click.pass_context
def groundstation(context: click.Context, duration: float | None, screenshot: Path | None) -> None:
    """Compare DCM normalizers on MAVLink telemetry, live or recorded.

    With no command, opens the window on its start page.
    """
    if context.invoked_subcommand is not None:
        if duration or screenshot:
            raise click.UsageError(f"Put --duration and --screenshot after `{context.invoked_subcommand}`.")
        return
    from groundstation.cli.view import View

    with View(headless=False, duration=duration, screenshot=screenshot) as view:
        if view.has_window:
            view.show(None)
        else:
            click.echo(context.get_help(), err=True)


def main(arguments: Sequence[str] | None = None) -> None:
    # The filters use no BLAS, and its threads would only slow the start and spin beside the link's.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    if arguments is None:  # so this is the command, and no call from another program
        start_watchdog()
    try:
        with unwinding_on_signals():
            groundstation.main(arguments, prog_name="groundstation")
    except KeyboardInterrupt:
        sys.exit(1)
    except Exception as error:
        if (problem := error if isinstance(error, InputError) else exhaustion(error)) is None:
            raise
        write_quietly(sys.stdout, "")  # what a full disk refused is dropped here, and not tried again at exit
        tell(f"Error: {problem}")
        sys.exit(1)
