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


def thinned(records, rate_hz):
    """With every n-th IMU sample, and no filter."""
    imu = np.flatnonzero(is_first_imu(records))
    every = round(1 / (rate_hz * np.median(np.diff(records["time"][imu]))))
    return np.delete(records, np.setdiff1d(imu, imu[::every]))


def without_autopilot(records):
    """With truth as the only attitude, which leaves the lanes to their sensors."""
    is_attitude = np.isin(records["kind"], (Kind.EULER, Kind.QUATERNION))
    return records[~is_attitude | (records["options"] & Option.TRUTH > 0)]


def faded(records, start_s, length_s, then_s):
    """With all that came in `length_s` from `start_s` on cut out, and ending `then_s` later."""
    imu = np.flatnonzero(is_first_imu(records))
    times = records["time"][imu] - records["time"][imu[0]]
    edges = np.searchsorted(times, np.cumsum([start_s, length_s, then_s]))
    lost, back, end = imu[np.minimum(edges, len(imu) - 1)]
    return np.concatenate([records[:lost], records[back:end]])


class Track:
    """The exact lane's tilt error and its stated uncertainty, in degrees, wherever there is a reference."""

    def __init__(self, records, from_s=None):
        """Without `from_s`, it keeps the samples that are scored."""
        rows = Session().feed(records)
        tilt, self.all_flags = rows.errors[:, EXACT]["tilt"], np.bitwise_or.reduce(rows.samples["flags"])
        wanted = rows.samples["flags"] & UNSCORED == 0 if from_s is None else rows.samples["time"] >= from_s
        wanted &= ~np.isnan(tilt)
        self.samples, self.tilt = rows.samples[wanted], np.degrees(tilt[wanted])
        self.heading = np.degrees(rows.errors[wanted, EXACT]["heading"])
        self.uncertainty = np.degrees(self.samples["tilt_uncertainty"])
        self.rms = rms(self.tilt)
        self.covered = np.mean(self.tilt <= 2 * self.uncertainty)
        self.caution = np.median(self.uncertainty) / self.rms


def after_fades(records, starts_s, length_s=1.5, then_s=14):
    """A Track from the end of each fade, with the seconds since that end."""
    for start_s in starts_s:
        track = Track(faded(records, start_s, length_s, then_s), start_s + length_s)
        yield track, track.samples["time"] - (start_s + length_s)
