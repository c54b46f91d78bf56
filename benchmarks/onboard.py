"""Reading onboard logs beside the libraries, and analysing ones of 200 MB and 2 GB."""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import pyulog
from pymavlink import DFReader

from benchmarks.files import COMMAND, time_and_peak
from benchmarks.flights import FLIGHT_LOGS
from benchmarks.long_logs import write_long_log
from benchmarks.results import Result, best_times
from groundstation.logs.dataflash.layouts import WANTED
from groundstation.logs.formats import open_log
from groundstation.logs.ulog.layouts import WANTED as TOPICS

LARGE, HUGE = 200 * 10**6, 2 * 10**9
MOST_MEMORY_MB = 300


def run() -> list[Result]:
    with tempfile.TemporaryDirectory() as folder:
        return [*reading(Path(folder)), *scale(Path(folder))]


def reading(folder: Path) -> Iterator[Result]:
    for path in sorted(FLIGHT_LOGS.glob("onboard/*.ulg")):
        yield _compare(path, "pyulog", lambda name: pyulog.ULog(name, list(TOPICS)))
    for path in sorted(FLIGHT_LOGS.glob("onboard/*.bin")):
        yield _compare(path, "pymavlink", partial(_pymavlink, DFReader.DFReader_binary))
        _write_text(path, text := (folder / path.name).with_suffix(".log"))
        yield _compare(text, "pymavlink", partial(_pymavlink, DFReader.DFReader_text))


def scale(folder: Path) -> Iterator[Result]:
    for suffix in (".bin", ".log", ".ulg"):
        (large, large_peak), (huge, peak) = (
            _analyzed(folder / f"long{suffix}", size) for size in (LARGE, HUGE)
        )
        yield Result(f"analyze, 2 GB of {suffix}", huge, "s", "200 MB", large, "≤ 12", huge <= 12 * large)
        target = f"≤ {MOST_MEMORY_MB} MB"
        yield Result("its peak memory", peak, "MB", "200 MB", large_peak, target, peak <= MOST_MEMORY_MB)


def _analyzed(path: Path, size: int) -> tuple[float, float]:
    write_long_log(path, size)
    try:
        return time_and_peak(*COMMAND, "analyze", "--json", path)
    finally:
        path.unlink()


def _compare(path: Path, peer: str, read: Callable[[str], object]) -> Result:
    times = best_times(lambda: list(open_log(path).blocks()), lambda: read(str(path)), tries=3)
    ours, theirs = (seconds * 1e3 for seconds in times)
    return Result(f"Read {path.name}", ours, "ms", peer, theirs, "≤ 1", ours <= theirs)


def _pymavlink(reader_class: type, name: str) -> None:
    """It only parses the same messages; no field is taken out of them."""
    with reader_class(name) as reader:
        wanted = set(WANTED)
        while reader.recv_match(type=wanted, strict=True):
            pass


def _write_text(binary: Path, text: Path) -> None:
    with DFReader.DFReader_binary(str(binary)) as reader, text.open("w", encoding="utf-8") as file:
        for message in iter(reader.recv_msg, None):
            print(*message.to_dict().values(), sep=", ", file=file)
