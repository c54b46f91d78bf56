"""`groundstation analyze`. What is slow to import is imported where it is needed, for `--help`."""

import gc
import os
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from groundstation.cli.options import TIME, settings_options
from groundstation.cli.signals import unwinding_on_signals
from groundstation.cli.streams import discard
from groundstation.export.files import STANDARD_OUTPUT_NAME, explained, is_standard_output, output_file
from groundstation.export.text import printable
from groundstation.problems import InputError
from groundstation.values import parse_rates

if TYPE_CHECKING:
    from groundstation.analysis.results import FlightResult
    from groundstation.export.job import Job, Result

MOST_SWEEP_RATES = 32


def _rates(context: click.Context, parameter: click.Parameter, text: str | None) -> tuple[float, ...]:
    try:
        rates = () if text is None else parse_rates(text)
    except ValueError as error:
        raise click.BadParameter(str(error)) from None
    if len(rates) > MOST_SWEEP_RATES or min(rates, default=1) < 1:
        raise click.BadParameter(f"give up to {MOST_SWEEP_RATES} rates of 1 Hz or more, such as 200,100,50")
    return rates


@click.command(short_help="Say which normalizer a firmware can fly, from its flight logs.")
@click.argument("paths", metavar="LOG...", nargs=-1, required=True, type=click.Path(readable=False))
@click.option("--json", "as_json", is_flag=True, help="Print one line of JSON for each log.")
@click.option(
    "--csv",
    type=click.Path(readable=False, allow_dash=True),
    help="Write every sample to this file (- for standard output), or for several logs into this folder.",
)
@click.option("--all-methods", is_flag=True, help="Give every method its own columns in the CSV.")
@click.option(
    "--sensors", is_flag=True, help="Add the gyro, the accelerometer and the other sensors to the CSV."
)
@click.option(
    "--report",
    type=click.Path(readable=False, allow_dash=True),
    metavar="PATH.html",
    help="Write a page with the verdict, tables and plots of every log.",
)
@click.option("--start", type=TIME, metavar="TIME", help="Judge from this time on, such as 90 or 1:30.")
@click.option("--end", type=TIME, metavar="TIME", help="Judge up to this time.")
@click.option(
    "--sweep-rate",
    "sweep_rates",
    callback=_rates,
    metavar="HZ,HZ,...",
    help="Run again at these sample rates, in both precisions, to find where each method fails.",
)
@settings_options
def analyze(
    paths: tuple[str, ...],
    as_json: bool,
    csv: str | None,
    report: str | None,
    **wishes: Any,
) -> None:
    """Say which normalizer the firmware can fly, at what loop rate, and at what cost.

    LOG is a telemetry log (.tlog), an ArduPilot log (.bin, .log), a PX4 log (.ulg), a table of IMU
    samples (.csv, .txt), or a folder of them. It may be packed as .gz, .xz or .zip.
    """
    with _without_garbage_collection():
        from groundstation.export.job import Job
    logs, failures = _find_logs(paths)
    several = len(paths) > 1 or len(logs) > 1 or _is_folder(paths[0])
    _check_usage(as_json, csv, report, several, wishes["start"], wishes["end"])
    for name in ("all_methods", "sensors"):
        if wishes[name] and csv is None:
            flag = name.replace("_", "-")
            click.echo(f"Warning: --{flag} does nothing without --csv, to which it adds columns.", err=True)
    if report and (suffix := Path(report).suffix.lower()) in (".pdf", ".png", ".docx", ".txt", ".md"):
        click.echo(
            f"Warning: the report is a web page, not a {printable(suffix)} file. "
            "Name it .html, and for a PDF print it from a browser.",
            err=True,
        )
    piped = any(is_standard_output(path) for path in (csv, report) if path)
    with unwinding_on_signals() as check_for_stop, ExitStack() as stack:
        page = stack.enter_context(output_file(report, logs)) if report else None
        jobs = [
            Job(log, csv=target, wants_pictures=page is not None, wants_json=as_json, **wishes)
            for log, target in zip(logs, _csv_paths(csv, logs, several), strict=True)
        ]
        with _Display(as_json, quiet=piped, has_exports=bool(csv or report), count=len(logs)) as display:
            done = _run(jobs, display, failures, check_for_stop)
            if done and not as_json:
                display.answer([result.flight for result in done], len(failures), bool(wishes["sweep_rates"]))
        if not done:
            raise click.exceptions.Exit(1)
        if page is not None:
            from groundstation.export.report import write_report

            write_report(page, done, failures)
    if failures:
        raise click.exceptions.Exit(1)


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """For imports. They make no garbage, yet searching their objects for some takes a tenth of a second."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _check_usage(
    as_json: bool, csv: str | None, report: str | None, several: bool, start: float | None, end: float | None
) -> None:
    if end is not None and end <= (start or 0):
        raise click.UsageError("--end must come after --start")
    if "" in (csv, report):
        raise click.UsageError("--csv and --report need a file name")
    if as_json + sum(is_standard_output(path) for path in (csv, report) if path) > 1:
        raise click.UsageError("only one of --json, --csv and --report can go to standard output")
    if csv and report and os.path.realpath(csv) == os.path.realpath(report):
        raise click.UsageError("--csv and --report name the same file")
    if csv and several and (is_standard_output(csv) or csv.lower().endswith(".csv")):
        raise click.UsageError("each log needs a CSV of its own: give --csv a folder")


def _is_folder(path: str) -> bool:
    return os.path.isdir(path)  # noqa: PTH112 (Path.is_dir raises for a name that is too long or forbidden)


def _find_logs(paths: Sequence[str]) -> tuple[list[Path], list[str]]:
    """The logs, and a line for each folder or archive that has none."""
    from groundstation.logs.listing import find_logs

    logs, failures = [], []
    for path in paths:
        found, skipped = find_logs(path)
        for note in skipped:
            click.echo(printable(note), err=True)
        logs += found
        if not found:
            failures.append(f"{path} holds no flight log: give a .tlog, .bin, .log, .ulg or .csv file")
    return logs, failures


def _csv_paths(csv: str | None, logs: Sequence[Path], several: bool) -> Sequence[str | None]:
    if csv is None or not logs or not (several or _is_folder(csv)):
        return [csv] * len(logs)
    with explained(csv):
        try:
            Path(csv).mkdir(exist_ok=True)
        except FileExistsError:
            raise InputError(f"{csv} is a file: for several logs, give --csv a folder") from None
    seen: Counter[str] = Counter()
    paths = []
    for log in logs:
        seen[log.name.casefold()] += 1
        count = seen[log.name.casefold()]
        paths.append(str(Path(csv, f"{log.name}.csv" if count == 1 else f"{log.name}.{count}.csv")))
    return paths


def _run(
    jobs: Sequence["Job"], display: "_Display", failures: list[str], check_for_stop: Callable[[], None]
) -> list["Result"]:
    """Print each line of JSON and each error in its turn, and add to `failures`."""
    from groundstation.cli.batch import run_jobs

    def progress(share: float) -> None:
        check_for_stop()
        display.progress(share)

    for failure in failures:
        display.failure(failure)
    done = []
    with closing(run_jobs(jobs, progress)) as outcomes:
        for outcome in outcomes:
            if isinstance(outcome, InputError):
                failures.append(str(outcome))
                display.failure(str(outcome))
            else:
                done.append(outcome)
                display.flight(outcome.for_programs or outcome.flight)
    return done


class _Display:
    """Results on standard output; warnings, errors and the progress bar on standard error."""

    def __init__(self, as_json: bool, quiet: bool, has_exports: bool, count: int) -> None:
        self._as_json, self._has_exports = as_json, has_exports
        self._quiet = quiet  # an export has standard output
        self._bar: Any = None
        if sys.stderr.isatty() and not (quiet and sys.stdout.isatty()):
            from rich import console, progress

            self._bar = progress.Progress(
                console=console.Console(stderr=True),
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._task = self._bar.add_task("Analyzing" if count == 1 else f"Analyzing {count} logs", total=1)

    def __enter__(self) -> "_Display":
        return self

    def __exit__(self, *exception: object) -> None:
        self._hide_bar()

    def progress(self, share: float) -> None:
        if self._bar is not None:
            self._bar.update(self._task, completed=share)
            self._bar.start()

    def flight(self, flight: "FlightResult") -> None:
        from groundstation.export.jsonlines import json_line

        if self._as_json:
            self._hide_bar()
            self._print(json_line(flight))

    def answer(self, flights: Sequence["FlightResult"], failed: int, wants_sweep: bool) -> None:
        from groundstation.export.first_page import first_page, first_page_of_all
        from groundstation.export.terminal import page_text, warning_lines

        self._hide_bar()
        page = first_page(flights[0]) if len(flights) == 1 else first_page_of_all(flights, failed)
        if not self._quiet:
            self._print(page_text(page))
        if wants_sweep and not page.sweep:
            click.echo("Warning: there is no sweep without an answer and an IMU stream to thin.", err=True)
        for line in warning_lines(page):
            click.echo(line, err=True)

    def failure(self, text: str) -> None:
        self._hide_bar()
        click.echo(f"Error: {printable(text)}", err=True)

    def _hide_bar(self) -> None:
        if self._bar is not None and self._bar.live.is_started:
            self._bar.stop()

    def _print(self, text: str) -> None:
        try:
            with explained(STANDARD_OUTPUT_NAME):
                click.echo(text)
        except BrokenPipeError:
            if not self._has_exports:  # they are still wanted after `| head` has left
                raise
            discard(sys.stdout)
