"""Turns a table's rows into the engine's records, as a Reading has decided."""

import numpy as np
from numpy.typing import NDArray

from groundstation.logs.commands import Command, command_records
from groundstation.logs.table.cells import EMPTY
from groundstation.logs.table.clock import Clock
from groundstation.logs.table.conversion import records_of
from groundstation.logs.table.evidence import Numbers, median_length
from groundstation.logs.table.options import ACCEL, ATTITUDE, COMPASS, GYRO
from groundstation.logs.table.reading import Reading
from groundstation.telemetry.streams import stream_number

SOURCE = 1 << 8 | 1  # system 1, component 1, as an autopilot has them
DELAY_S = 0.0025  # as for HIGHRES_IMU, so that a board's lines and their recording give one result
IMU_STREAM = stream_number("table", DELAY_S)
ATTITUDE_STREAM = stream_number("the table's attitude")


def commands_for(reading: Reading) -> list[Command]:
    """What the session must hear before the first record."""
    return [reading.units.as_command(), reading.statement.as_command()]


def opening_records(reading: Reading) -> NDArray[np.void]:
    return np.concatenate([command_records(command) for command in commands_for(reading)])


class Converter:
    def __init__(self, reading: Reading) -> None:
        self._clock = Clock(reading)
        # The earth's field is from 0.2 to 0.7 gauss, and every unit for it is a power of ten of that.
        with np.errstate(all="ignore"):
            field = median_length(reading.opening[:, COMPASS])
        self._to_gauss = 10.0 ** -np.ceil(np.log10(field / 1.5)) if field else 1.0
        self.follow(reading)

    def follow(self, reading: Reading) -> None:
        """Take other units or another attitude from here on. The clock goes on as it was."""
        units, self._attitude = reading.units, reading.attitude
        matrix = np.array(units.matrix)
        axes, signs = abs(matrix).argmax(axis=1), matrix.sum(axis=1)
        self._places = np.concatenate([group.start + axes for group in (GYRO, ACCEL, COMPASS)])
        self._scales = np.concatenate(
            [signs * scale for scale in (units.gyro_scale, units.accel_scale, self._to_gauss)]
        )

    def records(self, rows: Numbers, is_last: bool = False) -> NDArray[np.void]:
        """Each row's sample, and after it the board's own attitude where it has one. `rows` are changed."""
        attitude = self._attitude
        with np.errstate(all="ignore"):
            rows = self._clock.timed(rows, is_last)
            if attitude is not None and attitude.scales is None:
                stated = (rows[:, ATTITUDE] != EMPTY).all(axis=1)
                rows[stated, ATTITUDE] = attitude.in_our_terms(rows[stated, ATTITUDE])
        angle_scales = None if attitude is None else attitude.scales or (1.0, 1.0, 1.0)
        places, scales = self._places.tolist(), self._scales.tolist()
        return records_of(rows, SOURCE, IMU_STREAM, places, scales, ATTITUDE_STREAM, angle_scales)
