import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.simulator import Aircraft


class Heard(list):
    """Messages as pymavlink decodes them. It raises on a bad prefix or checksum."""

    def __init__(self, data):
        parser = mavlink.MAVLink(None)
        super().__init__(parser.parse_buffer(data) or ())
        assert parser.buf_len() == 0

    def of(self, name):
        return [message for message in self if message.get_type() == name]

    def columns(self, name, fields):
        return np.array([[getattr(m, f) for f in fields.split()] for m in self.of(name)], float).squeeze()


@pytest.fixture
def decode():
    return Heard


@pytest.fixture
def listen():
    return lambda flight, seconds: Heard(Aircraft(flight).advance(seconds))


@pytest.fixture
def command():
    """Encodes a COMMAND_LONG from a station at 200/25."""

    def encode(identifier, *params, target=(1, 1)):
        station = mavlink.MAVLink(None, 200, 25)
        return station.command_long_encode(*target, identifier, 0, *params, *[0] * (7 - len(params))).pack(
            station
        )

    return encode
