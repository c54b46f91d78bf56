"""What the engine is set to: the operator's settings, and what the vehicle has said of itself."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink
from pymavlink.mavextra import get_mag_field_ef

from cy_core.engine.airframe import NO_COMPASS, Airframe
from cy_core.mavlink.records import HeadingSource
from groundstation.logs.table.options import TableOptions
from groundstation.logs.table.statement import Statement
from groundstation.sensor_units import Units
from groundstation.session.loop_rate import LoopRate, firmware_loop_rate
from groundstation.session.settings import Settings
from groundstation.telemetry.gyro_filter import CUTOFF_PARAMETER, gyro_filter_delay
from groundstation.telemetry.messages import MESSAGES, preferred_imu_stream
from groundstation.telemetry.streams import stream, stream_name
from groundstation.telemetry.vehicle import Heartbeat, Vehicle

ARDUPILOT_DELAY_S = 0.010  # it sends its latest filtered sample, stamped when sent
MEAN_DELAY_S = 0.0025  # the middle of a 5 ms mean, such as PX4's
LARGEST_TRIM = math.radians(10.1)  # ArduPilot's limit, and rounding
AIRFRAME_TYPES = {"multirotor": mavlink.MAV_TYPE_QUADROTOR, "plane": mavlink.MAV_TYPE_FIXED_WING}
VTOL_TYPES = range(19, 26)  # MAV_TYPE
TAILSITTER_TYPES = (19, 20, 23)  # MAV_TYPE
TAILSITTER_FRAME = 10  # Q_FRAME_CLASS
HOVER_MODES = range(17, 24)  # ArduPlane's QSTABILIZE to QACRO
MIXED_MODES = (10, 15, 21)  # AUTO, GUIDED and QRTL, in which only the VTOL state tells
HOVER_STATES = (mavlink.MAV_VTOL_STATE_MC, mavlink.MAV_VTOL_STATE_TRANSITION_TO_MC)
UNTRIMMED_ATTITUDE = 1 << 8  # in FLIGHT_OPTIONS
EXTERNAL_YAW = 6  # EK3_SRC1_YAW
VISION_YAW = 1 << 3  # in EKF2_EV_CTRL


@dataclass(frozen=True)
class Conditions:
    settings: Settings
    source: int | None = None
    stream: int = 0
    instance: int = 0
    attitude_stream: int = 0  # of a vehicle that was chosen for its attitude, before it had sent any IMU
    heartbeat: Heartbeat | None = None
    parameters: Mapping[str, float] = field(default_factory=dict)  # those of messages.PARAMETERS
    declination: float | None = None  # at the vehicle's position, in degrees
    vtol_state: int = 0
    has_hovered: bool = False  # a plane has been in a mode that only a QuadPlane has
    heading_source: int | None = None
    autopilot_imu: str | None = None  # the one that its estimator follows, as --imu spells it
    converted: Units | None = None  # what a table or a board's text was read as, to make its records
    table: Statement | None = None  # the rest of what its reader has said
    # People are shown the firmware's loop, on whichever motion follows the flight. Programs get one step for
    # each IMU sample. Either holds only where the settings leave it open.
    is_for_people: bool = False

    def __deepcopy__(self, memo: Any) -> "Conditions":
        return self

    @property
    def vehicle(self) -> Vehicle | None:
        if self.source is None:
            return None
        kind = (heartbeat.autopilot, heartbeat.frame) if (heartbeat := self._as_described) else ()
        return Vehicle(self.source >> 8, self.source & 0xFF, *kind)

    @property
    def _as_described(self) -> Heartbeat | None:
        """The heartbeat, or where that names no frame, one for --airframe. Nothing tells when that lands."""
        heard = self.heartbeat or Heartbeat(mavlink.MAV_TYPE_GENERIC, mavlink.MAV_AUTOPILOT_GENERIC, 0, 0)
        if heard.frame != "other" or self.settings.airframe not in AIRFRAME_TYPES:
            return self.heartbeat
        mav_type = AIRFRAME_TYPES[self.settings.airframe]
        return replace(heard, mav_type=mav_type, base_mode=mavlink.MAV_MODE_FLAG_SAFETY_ARMED)

    @property
    def imu(self) -> str | None:
        return stream_name(self.stream, self.instance) if self.stream else None

    @property
    def is_telemetry(self) -> bool:
        """As against an onboard log."""
        return stream(self.stream or self.attitude_stream).name in MESSAGES

    @property
    def is_ardupilot(self) -> bool:
        if self.heartbeat is None:
            return self.table is None and stream(self.stream).name != "HIGHRES_IMU"
        return self.heartbeat.autopilot == "ardupilot"

    @property
    def follows_other_imu(self) -> bool:
        first = ("HIGHRES_IMU", "RAW_IMU", "SCALED_IMU")
        return self.autopilot_imu not in (None, self.imu, *(first if self.imu in first else ()))

    @property
    def read_as(self) -> str | None:
        """For a table, one line that says how its numbers are taken."""
        options = TableOptions.among(vars(self.settings))
        return self.table.in_words(self.converted or Units(), options) if self.table else None

    @property
    def firmware_rate(self) -> LoopRate:
        is_vtol = self.has_hovered or self.vtol_state > 0 or self.parameters.get("Q_ENABLE", 0) > 0
        is_vtol |= self.heartbeat is not None and self.heartbeat.mav_type in VTOL_TYPES
        return firmware_loop_rate(self.settings.loop_rate_hz, self.parameters, self._as_described, is_vtol)

    @property
    def lane_rate(self) -> LoopRate | None:
        """At which the lanes step. None is once for each row."""
        wish = self.settings.loop_rate or ("auto" if self.is_for_people else "off")
        return None if wish == "off" else self.firmware_rate

    @property
    def motion(self) -> str:
        is_automatic = self.is_for_people or self.settings.loop_rate == "auto"
        return self.settings.motion or ("auto" if is_automatic else "imu")

    @property
    def settings_in_effect(self) -> Settings:
        """With the motion named, and the loop rate as a number or, for one step a row, None."""
        return replace(self.settings, loop_rate=self.lane_rate and self.lane_rate.hz, motion=self.motion)

    def with_heartbeat(self, heartbeat: Heartbeat | None) -> "Conditions":
        is_arduplane = heartbeat is not None and (heartbeat.autopilot, heartbeat.frame) == (
            "ardupilot",
            "plane",
        )
        hovers = heartbeat is not None and is_arduplane and heartbeat.custom_mode in HOVER_MODES
        return replace(self, heartbeat=heartbeat, has_hovered=self.has_hovered or hovers)

    def at(self, latitude: float, longitude: float) -> "Conditions":
        field = get_mag_field_ef(latitude, longitude)
        return self if field is None else replace(self, declination=(field[0] + 180) % 360 - 180)

    def automatic(self) -> dict[str, Any]:
        """The value of each setting that can be left automatic."""
        delays = (self.settings.delay, stream(self.stream).delay)
        delay = next((delay for delay in delays if delay is not None), self._telemetry_delay())
        loop_rate = self.lane_rate and self.lane_rate.hz
        return {"delay": delay, "declination": self._best_declination() or 0.0, "loop_rate": loop_rate}

    def airframe(self) -> Airframe:
        heartbeat, parameter = self.heartbeat, self.parameters.get
        frame, armed = (kind.frame, kind.armed) if (kind := self._as_described) else ("other", False)
        says_tailsitter = heartbeat is not None and heartbeat.mav_type in TAILSITTER_TYPES
        roll, pitch = parameter("AHRS_TRIM_X", 0.0), parameter("AHRS_TRIM_Y", 0.0)
        return Airframe(
            travels=frame != "other",
            winged=frame == "plane",
            armed=armed,
            calibrates=heartbeat is not None and heartbeat.autopilot in ("ardupilot", "px4"),
            on_rotors=frame == "copter" and armed,
            nose_is_up=says_tailsitter and not self.is_ardupilot,
            raw_units_known=self.is_ardupilot if heartbeat else None,
            preferred_stream=preferred_imu_stream(heartbeat),
            compass=self._compass(),
            knows_declination=self._best_declination() is not None,
            heading_from_vision=self._heading_is_from_vision(),
            follows_other_imu=self.follows_other_imu,
            trim=(roll, pitch) if max(abs(roll), abs(pitch)) <= LARGEST_TRIM else (0.0, 0.0),
            is_arduplane=frame == "plane" and self.is_ardupilot,
            pitch_trim=math.radians(parameter("PTCH_TRIM_DEG", parameter("TRIM_PITCH_CD", 0.0) / 100)),
            attitude_has_pitch_trim=not int(parameter("FLIGHT_OPTIONS", 0)) & UNTRIMMED_ATTITUDE,
            hover_trim=math.radians(parameter("Q_TRIM_PITCH", 0.0)),
            hovers=self._hovers(),
            tailsitter=self._is_tailsitter(says_tailsitter),
        )

    def _telemetry_delay(self) -> float:
        if not self.is_ardupilot:
            return MEAN_DELAY_S
        cutoff_hz = self.parameters.get(CUTOFF_PARAMETER)
        frame = self.heartbeat.frame if self.heartbeat else None
        if cutoff_hz is None and frame != "rover":
            return ARDUPILOT_DELAY_S
        return gyro_filter_delay(cutoff_hz, frame)

    def _best_declination(self) -> float | None:
        """The operator's, else that of the position, else the autopilot's. Its 0 means that it has none."""
        parameter = self.parameters.get
        stored = math.degrees(parameter("COMPASS_DEC", 0.0)) or parameter("EKF2_MAG_DECL", 0.0)
        autopilots = stored if 0 < abs(stored) <= 180 else None
        fixed = autopilots if parameter("COMPASS_AUTODEC") == 0 else None
        choices = (self.settings.declination, fixed, self.declination, autopilots)
        return next((choice for choice in choices if choice is not None), None)

    def _compass(self) -> int | None:
        """An onboard log's reader has chosen already."""
        if not self.is_telemetry or "COMPASS_USE" not in self.parameters:
            return None
        used = [self.parameters.get(f"COMPASS_USE{suffix}", 1) != 0 for suffix in ("", "2", "3")]
        return None if used[0] else used.index(True) if any(used) else NO_COMPASS

    def _heading_is_from_vision(self) -> bool:
        if self.heading_source is not None:
            return self.heading_source == HeadingSource.VISION
        px4s = int(self.parameters.get("EKF2_EV_CTRL", 0)) & VISION_YAW
        return self.parameters.get("EK3_SRC1_YAW") == EXTERNAL_YAW or bool(px4s and self.is_telemetry)

    def _hovers(self) -> bool:
        mode = self.heartbeat.custom_mode if self.heartbeat else 0
        return (
            self.vtol_state in HOVER_STATES
            if mode in MIXED_MODES and self.vtol_state
            else mode in HOVER_MODES
        )

    def _is_tailsitter(self, says_so: bool) -> bool | None:
        """ArduPlane calls itself a fixed wing unless told otherwise, so it may be left to the data."""
        if "Q_TAILSIT_ENABLE" in self.parameters:
            return self.parameters["Q_TAILSIT_ENABLE"] > 0
        return (says_so or self.parameters.get("Q_FRAME_CLASS") == TAILSITTER_FRAME) or None
