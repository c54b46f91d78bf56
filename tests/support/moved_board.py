"""A home-made board, moved as SciPy says, with its readings as plain arrays that a test can spoil."""

from dataclasses import dataclass, replace

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from cy_core.mavlink.records import RECORD, Kind, Option
from groundstation.session.history import History
from groundstation.session.session import Session
from groundstation.session.viewed_session import ViewedSession
from groundstation.telemetry.streams import stream_number
from tests.support.streams import Sender
from tests.support.turning import FIELD, angles, axes, euler

G = 9.80665
ATTITUDE_EVERY = 5  # samples


def by_hand(times):
    """It lies level for 3 s, and is then rocked about all three axes."""
    moving = np.clip(times - 3, 0, None)
    swing = np.minimum(moving / 2, 1) ** 2
    return euler(*(size * swing * np.sin(pace * moving) for size, pace in ((40, 0.9), (30, 1.3), (50, 0.7))))


def at_rest(times):
    return euler(0 * times)


@dataclass(frozen=True)
class Board:
    times: np.ndarray
    gyro: np.ndarray
    accel: np.ndarray
    compass: np.ndarray | None
    attitude: np.ndarray | None  # roll, pitch and yaw

    @classmethod
    def moved(cls, motion=by_hand, seconds=20, hz=50, place=None, compass=True, attitude=True, seed=0):
        """`place` gives the sensor's position at each time, north, east and down."""
        times, noise, step = np.arange(round(hz * seconds)) / hz, np.random.default_rng(seed).normal, 1e-3
        gyro = (motion(times - step).inv() * motion(times + step)).as_rotvec() / (2 * step)
        push = (place(times + step) - 2 * place(times) + place(times - step)) / step**2 if place else 0
        to_body, shape = motion(times).inv(), gyro.shape
        return cls(
            times,
            gyro + noise(0, 0.003, shape) + [0.01, -0.005, 0.008],
            to_body.apply(np.broadcast_to([0, 0, -G], shape) + push) + noise(0, 0.05, shape),
            to_body.apply(FIELD) + noise(0, 0.002, shape) if compass else None,
            angles(motion(times)) if attitude else None,
        )

    def but(self, **readings):
        return replace(self, **readings)

    def turned(self, spelling, *sensors):
        """These sensors, or all, give (y, -x, z) for "y,-x,z" in place of (x, y, z)."""
        parts = [part.strip() for part in spelling.split(",")]
        order, signs = ["xyz".index(part[-1]) for part in parts], [-1 if "-" in part else 1 for part in parts]
        names = [name for name in sensors or ("gyro", "accel", "compass") if getattr(self, name) is not None]
        return self.but(**{name: getattr(self, name)[:, order] * signs for name in names})

    def records(self, autopilot=mavlink.MAV_AUTOPILOT_GENERIC):
        records = np.zeros((len(self.times), 2), RECORD)
        samples, attitudes = records.T
        records["time"], records["source"] = 1 + self.times[:, None], 0x101
        samples["kind"], samples["stream"] = Kind.IMU, stream_number("HIGHRES_IMU")
        samples["options"] = Option.FIELD_IN_USE
        samples["values"] = np.hstack([self.gyro, self.accel, self._field()])
        if self.attitude is not None:
            attitudes["kind"][::ATTITUDE_EVERY], attitudes["stream"] = Kind.EULER, stream_number("ATTITUDE")
            attitudes["values"][:, :3] = self.attitude
        heartbeat = np.zeros(1, RECORD)
        heartbeat["kind"], heartbeat["source"], heartbeat["values"][0, 1] = Kind.HEARTBEAT, 0x101, autopilot
        return np.concatenate([heartbeat, records[records["kind"] != 0]])

    def frames(self):
        sender, frames = Sender(), []
        for k, (time, field) in enumerate(zip(self.times.tolist(), self._field(), strict=True)):
            if k % 50 == 0:
                frames.append(sender.heartbeat(mavlink.MAV_AUTOPILOT_GENERIC, mavlink.MAV_TYPE_GENERIC))
            values = axes("gyro", self.gyro[k]) | axes("acc", self.accel[k]) | axes("mag", field)
            frames.append(sender.send("HIGHRES_IMU", time_usec=round(1e6 * (1 + time)), **values))
            if self.attitude is not None and k % ATTITUDE_EVERY == 0:
                roll, pitch, yaw = self.attitude[k]
                frames.append(sender.attitude(1 + time, roll=roll, pitch=pitch, yaw=yaw))
        return frames

    def _field(self):
        return 0 * self.gyro if self.compass is None else self.compass


def viewed(*blocks, **settings):
    """The session after these records."""
    session = Session(settings, all_matrices=False)
    view = ViewedSession(session, History(session.lanes, 4096))
    for records in blocks:
        view.feed(records)
    view.finish()
    return view


def named_mistakes(records, **settings):
    """The warnings of the sensor check, by their codes."""
    view = viewed(records, **settings)
    notices = view.health.warnings(view.session, view.session.engine.mean_rate)
    codes = ("wrong-units", "wrong-axes", "onboard-attitude-failed")
    return {notice.code: notice for notice in notices if notice.code in codes}
