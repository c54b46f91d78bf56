"""Several senders that say anything at all still give one result, however the stream is cut."""

import json
import math
import random

import numpy as np
import pytest

from groundstation.live.ordered_stream import framed
from groundstation.session.history import History
from groundstation.session.session import Session
from groundstation.session.viewed_session import ViewedSession
from groundstation.telemetry.messages import PARAMETERS, decoder
from tests.support.streams import Sender

NUMBERS = (0, 1, -0.1, 0.1, 2, 6, 256, 1e30, math.nan, math.inf)
IMUS = ("RAW_IMU", "RAW_IMU", "RAW_IMU", "SCALED_IMU", "SCALED_IMU2", "HIGHRES_IMU")


def any_frame(rng, sender, time):
    pick = rng.choice
    match rng.choices(("imu", "attitude", "heartbeat", "parameter", "text", "gps"), (11, 4, 1, 2, 1, 1))[0]:
        case "imu":
            return sender.imu(time, pick(IMUS), rng.gauss(0, 30))
        case "attitude":
            return sender.attitude(time, roll=pick(NUMBERS), pitch=pick(NUMBERS), yaw=pick(NUMBERS))
        case "heartbeat":
            state = {"base_mode": pick((0, 128)), "custom_mode": pick((0, 10, 17, 2**32 - 1))}
            return sender.heartbeat(pick((3, 3, 8, 12)), pick((1, 2, 20, 26)), **state)
        case "parameter":
            name = pick(PARAMETERS).encode()
            return sender.send(
                "PARAM_VALUE", param_id=name, param_value=pick(NUMBERS), param_type=pick((6, 9))
            )
        case "text":
            text = pick((rng.randbytes(50), b"EKF3 lane switch 2"))
            return sender.send("STATUSTEXT", text=text, id=pick((0, 1)), chunk_seq=pick((0, 1, 255)))
    place = {name: rng.randrange(-(2**31), 2**31) for name in ("lat", "lon")}
    return sender.send(pick(("GPS_RAW_INT", "GPS2_RAW")), fix_type=pick((0, 3)), **place)


def result(records, pieces):
    session, parts = Session(), []
    viewed = ViewedSession(session, History(session.lanes, 2000), [parts.append])
    for piece in np.array_split(records, pieces):
        viewed.feed(piece, show_newest=True)
        viewed.status_at(session.time_s, "", session.conditions)
    viewed.finish()
    warnings = json.dumps(
        [found.as_json() for found in viewed.health.warnings(session, None)], allow_nan=False
    )
    return b"".join(part.samples.tobytes() for part in parts), session.events.all(), warnings


@pytest.mark.parametrize("seed", range(10))
def test_the_result_does_not_depend_on_the_cuts(seed):
    rng, frames = random.Random(seed), []
    senders = [Sender(1, 1), Sender(1, 1), Sender(1, 154), Sender(1, 200), Sender(2, 1)]
    times, weights = [rng.choice((0, 1, 100)) for _ in senders], [rng.random() ** 2 for _ in senders]
    for number in rng.choices(range(len(senders)), weights, k=500):
        step = rng.choices((0.02, 0.3, 0, -1, 5, -50), (60, 5, 2, 1, 1, 0.3))[0]
        times[number] = max(0, times[number] + step)
        frames.append(any_frame(rng, senders[number], times[number]))
    records = decoder().decode(*framed(b"".join(frames)))
    whole = result(records, 1)
    assert whole[0] and result(records, 23) == whole
