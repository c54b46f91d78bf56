"""Reading tables beside pandas.read_csv, and analysing ones of 200 MB and 2 GB."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.files import COMMAND, time_and_peak
from benchmarks.onboard import HUGE, LARGE, MOST_MEMORY_MB
from benchmarks.results import Result, best_times
from groundstation.logs.formats import open_log

ROWS, RATE = 300_000, 200
NAMES = ["time_us", *(f"g{axis}_dps" for axis in "xyz"), *(f"a{axis}_g" for axis in "xyz")]
BARE = {"columns": "ax,ay,az,gx,gy,gz", "sample_rate": RATE, "gyro_unit": 131, "accel_unit": 16384}


def run() -> list[Result]:
    with tempfile.TemporaryDirectory() as folder:
        return [*reading(Path(folder, "table.csv")), *scale(Path(folder, "long.csv"))]


def rocking(rows: int) -> pd.DataFrame:
    """A board with z up that rolls to and fro once a second."""
    time, noise = np.arange(rows) / RATE, np.random.default_rng(0).normal(0, 0.005, (rows, 6))
    roll, rate, none = 0.5 * np.sin(2 * np.pi * time), 180 * np.cos(2 * np.pi * time), np.zeros(rows)
    sensors = np.column_stack([rate, none, none, none, np.sin(roll), np.cos(roll)]) + noise
    table = pd.DataFrame(sensors.round(5), columns=NAMES[1:])
    table.insert(0, NAMES[0], np.arange(rows) * (10**6 // RATE))
    return table


def reading(path: Path) -> Iterator[Result]:
    """Ours includes finding the layout and the units, and making the engine's records."""
    table = rocking(ROWS)
    counts = (table[[*NAMES[4:], *NAMES[1:4]]] * [*[16384] * 3, *[131] * 3]).astype(int)
    roll = np.degrees(0.5 * np.sin(2 * np.pi * np.arange(ROWS) / RATE)).round(2)
    forms = {
        "commas": (table, {}, {}),
        "semicolons and decimal commas": (table, {"sep": ";", "decimal": ","}, {}),
        "with an attitude": (table.assign(roll=roll, pitch=0.01, yaw=12.25), {}, {}),
        "no units in the header": (table.rename(columns=lambda name: name.partition("_")[0]), {}, {}),
        "bare counts": (counts, {"sep": "\t", "header": None}, BARE),
    }
    for form, (frame, dialect, settings) in forms.items():
        frame.to_csv(path, index=False, **dialect)
        times = best_times(
            lambda settings=settings: sum(len(block.records) for block in open_log(path, settings).blocks()),
            lambda dialect=dialect: pd.read_csv(path, **dialect),
            tries=5,
        )
        ours, theirs = (seconds * 1e3 for seconds in times)
        yield Result(
            f"Read {ROWS:,} rows, {form}", ours, "ms", "pandas.read_csv", theirs, "≤ 1", ours <= theirs
        )


def scale(path: Path) -> Iterator[Result]:
    (large, large_peak), (huge, peak) = (_analyzed(path, size) for size in (LARGE, HUGE))
    yield Result("analyze, 2 GB of .csv", huge, "s", "200 MB", large, "≤ 12", huge <= 12 * large)
    target = f"≤ {MOST_MEMORY_MB} MB"
    yield Result("its peak memory", peak, "MB", "200 MB", large_peak, target, peak <= MOST_MEMORY_MB)


def _analyzed(path: Path, size: int) -> tuple[float, float]:
    """The same minute again and again, timed by its rate."""
    minute = rocking(60 * RATE).drop(columns=NAMES[0])
    rows = minute.to_csv(index=False, header=False).encode()
    with path.open("wb") as file:
        file.write(",".join(minute).encode() + b"\n")
        file.writelines(rows for _ in range(size // len(rows)))
    return time_and_peak(*COMMAND, "analyze", "--json", "--sample-rate", str(RATE), path)
