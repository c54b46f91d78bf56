"""Reading onboard logs into records, beside the library alone reading the same messages."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pyulog
from pymavlink import DFReader

from benchmarks.flights import FLIGHT_LOGS
from benchmarks.results import Result, best_times
from groundstation.logs.dataflash.layouts import WANTED
from groundstation.logs.formats import open_log
from groundstation.logs.ulog.layouts import WANTED as TOPICS

MOST = 1.3


def run() -> list[Result]:
    results = []
    for path in sorted(FLIGHT_LOGS.glob("*/*.bin")):
        results.append(_compare(path, "pymavlink", partial(_pymavlink, DFReader.DFReader_binary)))
    for path in sorted(FLIGHT_LOGS.glob("*/*.ulg")):
        results.append(_compare(path, "pyulog", lambda name: pyulog.ULog(name, list(TOPICS))))
    for path in sorted(FLIGHT_LOGS.glob("onboard/*.bin"))[:1]:
        with tempfile.TemporaryDirectory() as folder:
            text = Path(folder, path.name).with_suffix(".log")
            _write_text(path, text)
            results.append(_compare(text, "pymavlink", partial(_pymavlink, DFReader.DFReader_text)))
    return results


def _compare(path: Path, peer: str, read: Callable[[str], object]) -> Result:
    times = best_times(lambda: list(open_log(path).blocks()), lambda: read(str(path)))
    ours, theirs = (seconds * 1e3 for seconds in times)
    target = f"at most {MOST}× its time"
    return Result(f"Read {path.name}", ours, "ms", peer, theirs, target, ours <= MOST * theirs)


def _pymavlink(reader_class: type, name: str) -> None:
    """It only parses the messages; no field is taken out of them."""
    with reader_class(name) as reader:
        wanted = set(WANTED)
        while reader.recv_match(type=wanted, strict=True):
            pass


def _write_text(binary: Path, text: Path) -> None:
    with DFReader.DFReader_binary(str(binary)) as reader, text.open("w", encoding="utf-8") as file:
        for message in iter(reader.recv_msg, None):
            print(*message.to_dict().values(), sep=", ", file=file)
