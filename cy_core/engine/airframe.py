"""What the engine needs to know about the vehicle. The defaults suit a sensor that tells nothing."""

from dataclasses import dataclass

NO_COMPASS = 3


@dataclass(frozen=True)
class Airframe:
    travels: bool = False  # a vehicle, and not a sensor in somebody's hand
    winged: bool = False
    armed: bool = False
    calibrates: bool = False  # its autopilot will not arm until the accelerometer has been calibrated
    on_rotors: bool = False  # an armed multicopter
    nose_is_up: bool = False  # it flies along the IMU's -z, as a PX4 tailsitter does
    raw_units_known: bool | None = None  # of RAW_IMU; None until a heartbeat tells whose it is
    preferred_stream: int = 0  # an IMU message to follow whenever it comes, however slowly; 0 for none

    compass: int | None = None  # the one in use, from 0, or NO_COMPASS; None where nothing tells
    knows_declination: bool = False
    heading_from_vision: bool = False
    follows_other_imu: bool = False  # the autopilot does

    trim: tuple[float, float] = (0.0, 0.0)  # roll and pitch. Angles are in radians; axes.pyx explains these
    is_arduplane: bool = False
    pitch_trim: float = 0.0
    attitude_has_pitch_trim: bool = True
    hover_trim: float = 0.0
    hovers: bool = False
    tailsitter: bool | None = None  # None leaves it to the data
