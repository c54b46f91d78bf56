"""When a flight was flown, by the ground station's clock or the aircraft's GPS. No result depends on it."""

from collections.abc import Iterator
from datetime import datetime, timedelta, timezone
from itertools import islice

import numpy as np

from cy_core.mavlink.scanner import Scanner, Tally
from groundstation.logs.base import Log
from groundstation.logs.dataflash.layouts import GPS_TIME, OLD_GPS_TIME
from groundstation.logs.files import open_stream
from groundstation.logs.onboard.log import OnboardLog
from groundstation.logs.onboard.tables import Column, Table, fields
from groundstation.logs.tlog import STAMP_BYTES, TelemetryLog
from groundstation.logs.ulog.layouts import UTC_TIMES
from groundstation.telemetry.messages import dialect

UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
# In Unix seconds, 2008 to 2100. A clock that was never set, or a GPS without a fix, gives a time outside.
EARLIEST_S, LATEST_S = 1.2e9, 4.1e9
GPS_EPOCH_S = 315_964_800 - 18  # 6 January 1980, less the leap seconds since
WEEK_S = 7 * 24 * 3600
HEAD_BYTES = 1 << 16
MOST_BLOCKS = 16  # of an onboard log, to look through for its first GPS time


def flight_date(log: Log) -> datetime | None:
    """In UTC, near the beginning of the log. None if the log does not say."""
    for seconds in _times(log):
        plausible = seconds[(seconds > EARLIEST_S) & (seconds < LATEST_S)]
        # Damage can spell one such time, and so can the bytes between frames that have no stamps.
        if np.count_nonzero(np.abs(plausible[1:] - plausible[:1]) < 60) >= 2:
            return UNIX_EPOCH + timedelta(seconds=float(plausible[0]))
    return None


def _times(log: Log) -> Iterator[Column]:
    if isinstance(log, TelemetryLog):
        yield _stamps(log)
    elif isinstance(log, OnboardLog):
        with open_stream(log.path) as stream, np.errstate(all="ignore"):
            for tables in islice(log.reader().tables(stream), MOST_BLOCKS):
                for table in tables.values():
                    yield from _gps_times(table)


def _stamps(log: TelemetryLog) -> Column:
    with open_stream(log.path) as stream:
        head = stream.read(HEAD_BYTES)
    frames, _ = Scanner(dialect(), Tally()).scan(head, final=True)
    stamps = [head[end - STAMP_BYTES : end] for end in frames["offset"].tolist() if end >= STAMP_BYTES]
    return np.frombuffer(b"".join(stamps), ">u8") / 1e6


def _gps_times(table: Table) -> Iterator[Column]:
    if gps_time := fields(table, *GPS_TIME) or fields(table, *OLD_GPS_TIME):  # ArduPilot
        week, milliseconds = gps_time
        yield GPS_EPOCH_S + WEEK_S * week + milliseconds / 1e3
    for name in UTC_TIMES:  # PX4
        if name in table:
            yield table[name] / 1e6
