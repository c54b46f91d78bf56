"""The warnings about the sensors and the attitude."""

from groundstation.notices.entry import (
    ALARM,
    AT_LIMIT,
    BOARD,
    CAUTION,
    NOTE,
    ONBOARD_LOG,
    ONE_WAY,
    TELEMETRY_LOG,
    UNTRUSTED,
    Entry,
)
from groundstation.sentences import CliOption, Sentence

SENSORS = {
    "unknown-units": Entry(
        UNTRUSTED,
        "The IMU's numbers have no known units, so no attitude is computed from them.",
        Sentence(
            "Give ",
            CliOption("--gyro-unit"),
            " and ",
            CliOption("--accel-unit"),
            ", or have the autopilot send SCALED_IMU or HIGHRES_IMU.",
        ),
        "IMU units unknown",
        {BOARD: Sentence("Give ", CliOption("--gyro-unit"), " and ", CliOption("--accel-unit"), ".")},
    ),
    "wrong-units": Entry(
        UNTRUSTED,
        "The gyro or the accelerometer is read at the wrong scale, so no advice is given.",
        Sentence(
            "The warning names the value of ",
            CliOption("--gyro-unit"),
            " or ",
            CliOption("--accel-unit"),
            " that mends it, or the change to the firmware.",
        ),
    ),
    "wrong-axes": Entry(
        UNTRUSTED,
        "An axis is swapped or reversed, or the sensors are mounted another way up.",
        Sentence(
            "The warning names the value of ",
            CliOption("--axes"),
            " that mends it, or the change to the firmware.",
        ),
    ),
    "shared-id": Entry(
        UNTRUSTED,
        "Two aircraft are sending under one system id.",
        "Give each its own: SYSID_THISMAV or MAV_SYSID on ArduPilot, MAV_SYS_ID on PX4.",
        "Two aircraft, one id",
    ),
    "bad-stamps": Entry(
        UNTRUSTED,
        "The IMU's time stamps stand still or run backwards, so the attitude is not following it.",
        Sentence(
            "Have the sender stamp each sample, or choose another message with ", CliOption("--imu"), "."
        ),
        "IMU clock is wrong",
        {BOARD: "Print micros() on each line."},
    ),
    "low-rate": Entry(
        UNTRUSTED,
        "The IMU is below about 7 Hz, or the aircraft turns too far between two samples.",
        Sentence("Ask for more with ", CliOption("--rate"), "."),
        "IMU rate too low",
        {
            AT_LIMIT: "No more can be had on this link: use the onboard log after landing.",
            ONE_WAY: "Raise the IMU stream's rate in the pilot's station.",
            TELEMETRY_LOG: "Use this flight's onboard log, or record the next with a faster IMU stream.",
            ONBOARD_LOG: "Log the IMU faster: see LOG_BITMASK on ArduPilot, or SDLOG_PROFILE on PX4.",
            BOARD: "Print 100 lines a second or more, at a higher baud rate if need be.",
        },
    ),
    "stale": Entry(
        ALARM,
        "The IMU's data has stopped, or the filters are behind it.",
        "Check the radio and its antennas.",
        "Gap in the data",
        {
            TELEMETRY_LOG: "This flight's onboard log will have no such gaps.",
            ONBOARD_LOG: "Use a faster SD card, or log less.",
            BOARD: "Check the cable or the card, and that nothing holds up the board's loop.",
        },
    ),
    "diverged": Entry(
        UNTRUSTED,
        "A method broke down: its matrix stopped being a rotation, and it had to be restarted.",
        "Do not fly such a method with the step and loop rate at which it failed, or in a slower loop.",
        "A method diverged",
    ),
    "saturation": Entry(
        UNTRUSTED,
        "The gyro reached the end of its range, so the attitude is unreliable until it has settled.",
        "Turn more slowly. If the limit was telemetry's 1,877°/s, use HIGHRES_IMU.",
        "Gyro out of range",
        {
            ONBOARD_LOG: Sentence(
                "Turn more slowly. If it was an impact, leave it out with ", CliOption("--end"), "."
            ),
            BOARD: "Turn more slowly, or set the gyro to a wider range.",
        },
    ),
    "tilt-disagrees": Entry(
        UNTRUSTED,
        "The estimated tilt is over 3° from the reference for some seconds.",
        "The warning names the cause that fits the data, and its cure.",
        "Tilt disagrees",
    ),
    "heading-disagrees": Entry(
        CAUTION,
        "The estimated heading is over 10° from the reference for some seconds.",
        "The warning names the cause that fits the data, and its cure.",
        "Heading disagrees",
    ),
    "imu-frozen": Entry(
        UNTRUSTED,
        "The gyro or the accelerometer stopped changing, so it was left out.",
        Sentence("Check the sensor and its wiring, or choose another with ", CliOption("--imu"), "."),
        "IMU frozen",
    ),
    "onboard-attitude-failed": Entry(
        UNTRUSTED,
        "The vehicle's own attitude has frozen, is not a number, or is contradicted by its sensors.",
        "Nothing is scored against it. Do not fly by it: check the vehicle's filter.",
        "Onboard attitude failed",
    ),
    "compass-frozen": Entry(
        CAUTION,
        "The compass stopped changing while the aircraft turned, so the heading carried on without it.",
        "Check the compass's cable and its power. Calibrating it will not help.",
        "Compass frozen",
    ),
    "aid-frozen": Entry(
        CAUTION,
        "The GPS or the airspeed stopped changing on the move, so it was left out.",
        "Check that sensor and its cable.",
        "GPS or airspeed frozen",
    ),
    "bad-samples": Entry(
        CAUTION,
        "The IMU sent impossible values or only zeros.",
        Sentence("Check the sensor, or choose another with ", CliOption("--imu"), "."),
        "Bad IMU samples",
        {BOARD: "Check the sensor and its wires."},
    ),
    "poor-gyro": Entry(
        UNTRUSTED,
        "The gyro keeps contradicting the other sensors, so the tilt is less sure than usual.",
        Sentence(
            "Calibrate the gyro and check its mounting, or choose another with ", CliOption("--imu"), "."
        ),
        "Poor gyro",
        {BOARD: "Check the gyro's unit and mounting, and keep the board still for its first seconds."},
    ),
    "vibration": Entry(
        CAUTION,
        "Vibration is too strong for the IMU's rate, and shows as motion that is not there.",
        "Balance the propellers, or soften the IMU's mount. A higher IMU rate helps too.",
        "Too much vibration",
    ),
    "magnetic-disturbance": Entry(
        CAUTION,
        "The magnetic field is disturbed, and is then ignored, so heading may drift.",
        "Calibrate the compass, or move it away from steel and power leads.",
        "Compass disturbed",
    ),
    "no-magnetometer": Entry(
        CAUTION,
        "There is no compass in use, so heading drifts unless GPS sees the aircraft speed up or turn.",
        "Judge the methods by tilt, or fit a compass.",
        "No compass",
    ),
    "no-gps": Entry(
        CAUTION,
        "There is no GPS fix, so a long turn or acceleration can pass for a tilt.",
        "Wait for a 3-D fix.",
        "No GPS fix",
        {
            ONE_WAY: "Wait for a 3-D fix, and check that the pilot's station asks for GPS_RAW_INT.",
            TELEMETRY_LOG: "Next time, wait for a 3-D fix, and have the vehicle send GPS_RAW_INT.",
            ONBOARD_LOG: "Next time, wait for a 3-D fix, and have the vehicle log its GPS.",
            BOARD: Sentence(
                "A table has none. In flight, ", CliOption("--airframe"), " makes up for part of it."
            ),
        },
    ),
    "other-imu": Entry(
        NOTE,
        "The autopilot followed another IMU than this one.",
        Sentence("To compare like with like, choose that one with ", CliOption("--imu"), "."),
        "Autopilot on another IMU",
    ),
    "no-reference": Entry(
        CAUTION,
        "There is no attitude to compare with, so tilt and heading are not scored.",
        "Have the vehicle send ATTITUDE.",
        "Nothing to compare with",
        {
            ONBOARD_LOG: "Have the vehicle log its attitude.",
            BOARD: "To check the board's own filter, print its roll, pitch and yaw too.",
        },
    ),
    "partial-reference": Entry(
        CAUTION,
        "The attitude to compare with has stopped for 5 s, or covers under 80% of the flight.",
        "Have it sent throughout.",
        "Reference incomplete",
        {ONBOARD_LOG: "Have it logged throughout."},
    ),
}
