import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from scipy import signal

from groundstation.session.conditions import Conditions
from groundstation.session.settings import Settings
from groundstation.telemetry.gyro_filter import gyro_filter_delay
from groundstation.telemetry.streams import stream_number
from groundstation.telemetry.vehicle import Heartbeat
from tests.support.streams import ARDUPILOT, PX4

ROVER, COPTER = mavlink.MAV_TYPE_GROUND_ROVER, mavlink.MAV_TYPE_QUADROTOR


@pytest.mark.parametrize("cutoff_hz", [4, 20, 80])
def test_the_delay_is_that_of_the_filter(cutoff_hz):
    _, (samples,) = signal.group_delay(signal.butter(2, cutoff_hz, fs=2000), [0.1], fs=2000)
    assert gyro_filter_delay(cutoff_hz, "copter") == pytest.approx(samples / 2000, abs=1e-4)


@pytest.mark.parametrize(
    ("mav_type", "autopilot", "parameters", "given", "delay"),
    [
        (COPTER, ARDUPILOT, {}, None, 0.010),
        (COPTER, ARDUPILOT, {"INS_GYRO_FILTER": 4.0}, None, 0.0563),
        (COPTER, ARDUPILOT, {"INS_GYRO_FILTER": 4.0}, 0.02, 0.02),
        (COPTER, ARDUPILOT, {"INS_GYRO_FILTER": 0.0}, None, 0.0),
        (COPTER, ARDUPILOT, {"INS_GYRO_FILTER": 1.0}, None, 0.1),
        (ROVER, ARDUPILOT, {}, None, 0.0563),
        (ROVER, ARDUPILOT, {"INS_GYRO_FILTER": 20.0}, None, 0.0113),
        (ROVER, PX4, {}, None, 0.0025),
    ],
)
def test_telemetry_goes_by_the_user_then_the_parameter_then_the_vehicle(
    mav_type, autopilot, parameters, given, delay
):
    conditions = Conditions(
        Settings(delay=given),
        stream=stream_number("HIGHRES_IMU"),
        heartbeat=Heartbeat(mav_type, autopilot, 0, 0),
        parameters=parameters,
    )
    assert conditions.automatic()["delay"] == delay
