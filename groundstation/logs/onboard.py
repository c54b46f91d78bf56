"""What the logs from an aircraft's SD card share: messages as columns, merged into records by time."""

import builtins
import threading
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymavlink.dialects.v20 import ardupilotmega as dialect

from cy_core.mavlink.records import RECORD, Kind, Option
from groundstation.logs.base import Block, Log, Progress
from groundstation.notices import Notice
from groundstation.problems import InputError
from groundstation.telemetry.streams import stream_number

Column = NDArray[Any]
Table = dict[str, Column]  # every message of one type, by field
PLACE = "@"  # a column, where the format tells it: the place of each message in the file

RECORDS_PER_BLOCK = 16384
WILD_STAMP_S = 1.0
# At one and the same stamp: the vehicle, what aids a sample, the sample, and what it is compared with.
TIE_ORDER = (
    Kind.HEARTBEAT,
    Kind.MAGNETOMETER,
    Kind.GPS,
    Kind.AIRSPEED,
    Kind.IMU,
    Kind.EULER,
    Kind.QUATERNION,
)


@dataclass(frozen=True)
class Series:
    """The records of one stream, in the order of the file."""

    kind: Kind
    stream: int
    time: Column
    values: Sequence[Column]
    options: int = 0
    instance: int = 0
    boot: Column | None = None  # for a file in which the clock can start again

    def only(self, kept: Column) -> "Series":
        if kept.all():
            return self
        boot = None if self.boot is None else self.boot[kept]
        return replace(self, time=self.time[kept], values=[column[kept] for column in self.values], boot=boot)


@dataclass(frozen=True)
class Flight:
    system: int
    component: int
    series: Sequence[Series]  # the first IMU among them is the main one
    damage: str | None = None  # what the reader had to leave out


class OnboardLog(Log):
    """Reads the wanted messages once and keeps their columns, so that going back costs nothing."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._merged: _Merged | None = None

    @abstractmethod
    def read(self, progress: Progress) -> Flight:
        """The whole file. May raise OSError."""

    def blocks(self, resume: int = 0, progress: Progress | None = None) -> Iterator[Block]:
        merged = self._merged = self._merged or self._load(progress or (lambda share: None))
        for start in range(resume, merged.count, RECORDS_PER_BLOCK):
            stop = min(start + RECORDS_PER_BLOCK, merged.count)
            yield Block(merged.records(start, stop), stop, stop / merged.count)

    def _load(self, progress: Progress) -> "_Merged":
        try:
            with np.errstate(all="ignore"):  # damaged numbers are the engine's to count
                flight = self.read(progress)
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror or error}") from error
        if flight.damage:
            text = f"The log is damaged: {flight.damage}. Copy it from the SD card again if you can."
            self.notices.append(Notice("damaged", text))
            self.no_imu_cure = f"{text} If that is not the cause: {type(self).no_imu_cure}"
        return _Merged(flight)


class _Merged:
    def __init__(self, flight: Flight) -> None:
        self._source = flight.system % 256 * 256 + flight.component % 256
        tamed = [series.only(_plausible(series.time)) for series in flight.series if len(series.time)]
        self._series = sorted(_mark_secondary(tamed), key=lambda series: TIE_ORDER.index(series.kind))
        self._starts = np.cumsum([0, *(len(series.time) for series in self._series)])
        self.count = int(self._starts[-1])
        times = np.concatenate([[], *(series.time for series in self._series)])
        boots = np.zeros(self.count, np.int32)
        for series, start in zip(self._series, self._starts, strict=False):
            boots[start : start + len(series.time)] = 0 if series.boot is None else series.boot
        self._order = np.lexsort((times, boots))

    def records(self, start: int, stop: int) -> NDArray[np.void]:
        order = self._order[start:stop]
        owners = np.searchsorted(self._starts, order, side="right") - 1
        records = np.zeros(len(order), RECORD)
        records["source"] = self._source
        for number, series in enumerate(self._series):
            places = np.flatnonzero(owners == number)
            rows = order[places] - self._starts[number]
            for field in ("kind", "stream", "instance", "options"):
                records[field][places] = getattr(series, field)
            records["time"][places] = series.time[rows]
            with np.errstate(invalid="ignore"):  # damage can spell a signalling NaN
                for index, column in enumerate(series.values):
                    records["values"][places, index] = column[rows]
        return records


def _mark_secondary(all_series: Sequence[Series]) -> Iterator[Series]:
    main = next((series for series in all_series if series.kind == Kind.IMU), None)
    for series in all_series:
        further = series.kind == Kind.IMU and series is not main
        yield replace(series, options=series.options | Option.SECONDARY) if further else series


def _plausible(time: Column) -> Column:
    """False for a stamp far outside two neighbours that are in order. These files have no checksum."""
    before, here, after = time[:-2], time[1:-1], time[2:]
    kept = np.isfinite(time)
    kept[1:-1] &= ~((before <= after) & ((here < before - WILD_STAMP_S) | (here > after + WILD_STAMP_S)))
    return kept


def fields(table: Table, *names: str) -> list[Column] | None:
    """These columns, or None if the layout lacks one of them."""
    return [table[name] for name in names] if all(name in table for name in names) else None


def heartbeats(
    mav_type: int, autopilot: int, time: Column, armed: Column, mode: Column, boot: Column | None = None
) -> Series:
    """One record for the first state, which comes before all others, and one for each change."""
    base_mode = np.where(armed, dialect.MAV_MODE_FLAG_SAFETY_ARMED, 0)
    base_mode |= dialect.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
    values = [np.full(len(time), mav_type), np.full(len(time), autopilot), base_mode, mode]
    changed = np.concatenate([[True], (np.diff(base_mode) != 0) | (np.diff(mode) != 0)])
    return Series(Kind.HEARTBEAT, stream_number("HEARTBEAT"), time, values, boot=boot).only(changed)


def earliest(all_series: Sequence[Series]) -> float:
    """The first stamp of the first boot."""
    stamps = [series.time if series.boot is None else series.time[series.boot == 0] for series in all_series]
    return float(min((time[_plausible(time)].min(initial=np.inf) for time in stamps), default=np.inf))


_this_thread = threading.local()


@contextmanager
def silenced(library: ModuleType) -> Iterator[None]:
    """Drop what this module prints on this thread. Swapping sys.stdout would gag every other thread."""
    vars(library)["print"] = _print_unless_silenced
    _this_thread.silenced = True
    try:
        yield
    finally:
        _this_thread.silenced = False


def _print_unless_silenced(*values: Any, **options: Any) -> None:
    if not getattr(_this_thread, "silenced", False):
        builtins.print(*values, **options)
