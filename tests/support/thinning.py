"""A flight as a radio would have carried it, and the answer that it then gets."""

import numpy as np
from scipy.spatial.transform import Rotation

from cy_core.mavlink.records import RECORD, Kind, Option
from groundstation.analysis.firmware_run import FirmwareRun, Setup
from groundstation.session.session import Session
from groundstation.telemetry.streams import stream_number
from tests.support.scoring import is_first_imu


def rows_of(records, **settings):
    """A session with the people's defaults, and its rows."""
    session = Session(settings, for_people=True, all_matrices=False)
    return session, [session.feed(records), *session.finish()]


def joined(rows, name):
    return np.concatenate([getattr(part, name) for part in rows])


def answer_for(records, **settings):
    session, rows = rows_of(records, **settings)
    setup = Setup.of(session)
    run = FirmwareRun(setup.loop)
    for part in rows:
        run.take(part)
    run.flight.finish()
    return run.answer(setup, "on this flight")


def is_autopilots(records):
    return np.isin(records["kind"], (Kind.EULER, Kind.QUATERNION)) & (records["options"] & Option.TRUTH == 0)


def with_attitude(records):
    """For a log that has no attitude with rates: with the filter's own, as an autopilot would send it."""
    session, rows = rows_of(records, motion="imu")
    samples, records = joined(rows, "samples"), records[~is_autopilots(records)]
    is_followed = (records["stream"] == session.engine.stream) & (records["instance"] == 0)
    places = np.flatnonzero(is_first_imu(records) & is_followed)
    attitudes = np.zeros(len(samples), RECORD)
    attitudes["kind"], attitudes["stream"] = Kind.EULER, stream_number("ATTITUDE")
    attitudes["source"], attitudes["time"] = records["source"][places], samples["vehicle_time"]
    attitudes["values"][:, :3] = Rotation.from_matrix(joined(rows, "matrices")[:, -1]).as_euler("ZYX")[
        :, ::-1
    ]
    attitudes["values"][:, 3:6] = samples["gyro"] - samples["gyro_bias"]
    return np.insert(records, places + 1, attitudes)


def over_radio(records, attitude_hz, imu_hz, phase=0.0, rate_factor=1.0):
    """With both thinned, and the attitude's rates times a factor. A rate of 0 leaves that message out."""
    records, kept = records.copy(), np.ones(len(records), bool)
    is_attitude = is_autopilots(records)
    for is_wanted, rate_hz in ((is_attitude, attitude_hz), (records["kind"] == Kind.IMU, imu_hz)):
        kept[is_wanted] = False
        for stream in np.unique(records["stream"][is_wanted]) if rate_hz else ():
            places = np.flatnonzero(is_wanted & (records["stream"] == stream) & (records["instance"] == 0))
            slots = np.floor(records["time"][places] * rate_hz + phase + 1e-4)
            kept[places[np.diff(slots, prepend=np.inf) > 0]] = True
    records["values"][is_attitude & (records["kind"] == Kind.EULER), 3:6] *= rate_factor
    records["values"][is_attitude & (records["kind"] == Kind.QUATERNION), 4:7] *= rate_factor
    return records[kept]
