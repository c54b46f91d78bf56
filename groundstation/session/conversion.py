"""Applies --gyro-unit, --accel-unit and --axes to the records of any source.

The flags describe the numbers as the board sent or printed them. A reader has already made records of those
numbers, in units that it assumed. So a flag first undoes that assumption, and is never applied on top of it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cy_core.engine.conversion import converted
from cy_core.mavlink.records import Kind, Option
from groundstation.logs.table.options import TableOptions
from groundstation.logs.table.statement import Statement
from groundstation.sensor_units import DEGREE, Units
from groundstation.session.settings import Settings
from groundstation.telemetry.messages import INTEGER_IMU, MESSAGES
from groundstation.telemetry.streams import stream

SI_UNITS = Units()
INTEGER_UNITS = Units(gyro_unit=1000 * DEGREE, accel_unit=1000)  # mrad/s and mg, as in SCALED_IMU


@dataclass(frozen=True)
class Conversion:
    assumed: Units = SI_UNITS  # by the reader
    in_use: Units = SI_UNITS  # the same, with the user's flags in their place
    is_unitless: bool = False  # the followed message has no units of its own
    gives_units: bool = False  # the user has given both
    time_factor: float = 1.0  # for a board whose clock was taken in another unit
    lacks_units: bool = (
        False  # a board's numbers were passed on as it printed them, and no flag explains them
    )

    @classmethod
    def of(
        cls, settings: Settings, imu_stream: int, stated: Units | None, table: Statement | None
    ) -> "Conversion":
        """`stated` and `table` are what the source has said that it assumed, if it has."""
        _, options, fields = MESSAGES.get(stream(imu_stream).name, (None, 0, ()))
        assumed = stated or (INTEGER_UNITS if fields == INTEGER_IMU else SI_UNITS)
        gives_units = settings.gyro_unit is not None and settings.accel_unit is not None
        given = TableOptions.among(vars(settings))
        return cls(
            assumed,
            assumed.replaced_by(vars(settings)),
            bool(options & Option.UNITLESS),
            gives_units,
            table.time_factor(given) if table else 1.0,
            bool(table and table.unknown_units(given)),
        )

    def apply(self, records: NDArray[np.void]) -> NDArray[np.void]:
        records = self._in_units(records)
        if self.time_factor != 1 or self.lacks_units:
            records = records.copy()
            records["time"] *= self.time_factor
            records["options"][records["kind"] == Kind.IMU] |= np.uint8(Option.UNITLESS * self.lacks_units)
        return records

    def _in_units(self, records: NDArray[np.void]) -> NDArray[np.void]:
        old, new = self.assumed, self.in_use
        if new == old and not (self.is_unitless and self.gives_units):
            return records
        axes = (np.array(new.matrix) @ np.array(old.matrix).T).tolist()
        factors = new.gyro_scale / old.gyro_scale, new.accel_scale / old.accel_scale
        return converted(records, axes, *factors, self.is_unitless, self.gives_units)
