"""Runs records through the engine and scores the exact lane, for the accuracy tests and benchmark."""

import numpy as np

from cy_core import METHODS
from cy_core.mavlink.records import Kind, Option
from cy_core.rows import UNSCORED
from groundstation.logs.formats import open_log
from groundstation.session.session import Session
from groundstation.simulator import write_tlog
from tests.support.oracles import rms

EXACT = METHODS.index("exact")


def records_of(path):
    return np.concatenate([block.records for block in open_log(path).blocks()])


def simulated(folder, flight, duration_s):
    path = folder / "flight.tlog"
    with path.open("wb") as file:
        write_tlog(flight, file, duration_s)
    return records_of(path)


def without(records, *kinds):
    return records[~np.isin(records["kind"], kinds)]


def is_first_imu(records):
    return (records["kind"] == Kind.IMU) & (records["options"] & Option.SECONDARY == 0)


def joined_at(records, start_s):
    """What a station that is switched on that long after the log's start would get."""
    imu = np.flatnonzero(is_first_imu(records))
    return records[imu[np.searchsorted(records["time"][imu] - records["time"][imu[0]], start_s)] :]


def errors_of(records, span=None, **settings):
    """The exact lane's tilt and heading errors in degrees: all that are scored, or all within `span`."""
    rows = Session(settings).feed(records)
    times, errors = rows.samples["time"], rows.errors[:, EXACT]
    wanted = (
        rows.samples["flags"] & UNSCORED == 0 if span is None else (span[0] <= times) & (times <= span[1])
    )
    errors = errors[wanted & ~np.isnan(errors["tilt"])]
    assert len(errors) > 10
    return np.degrees(errors["tilt"]), np.degrees(errors["heading"])


def rms_errors(records, span=None, **settings):
    return tuple(map(rms, errors_of(records, span, **settings)))
