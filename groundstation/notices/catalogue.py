"""Every warning: its code, its severity, its cause and its cure.

A cause is one plain sentence. Where a text names an option, make it a Sentence.

To add one, add an entry here, raise it with `Notice.of`, and run `python -m tests.manual.reference`, which
writes docs/reference/warnings.md.
"""

from collections.abc import Mapping
from enum import Enum, IntEnum
from typing import NamedTuple

from groundstation.sentences import CliOption, Sentence


class Severity(IntEnum):
    NOTE = 1
    CAUTION = 2
    UNTRUSTED = 3
    ALARM = 4


SEVERITY_MEANINGS = {
    Severity.NOTE: "The results hold",
    Severity.CAUTION: "Part of the result is weaker than usual",
    Severity.UNTRUSTED: "The attitudes shown can be far out",
    Severity.ALARM: "Data is being lost, or the pilot's link is affected",
}


class Situation(Enum):
    """Where the data comes from, which decides what the user can do about it."""

    LIVE = "Live"
    AT_LIMIT = "Where the link or the autopilot gives no more"
    ONE_WAY = "On a link that takes no requests"
    TELEMETRY_LOG = "In a telemetry log"
    ONBOARD_LOG = "In an onboard log"
    BOARD = "In a table, or from a board that prints one"


class Entry(NamedTuple):
    severity: Severity
    cause: str
    cure: str
    title: str = ""  # where the code is not plain enough
    cures: Mapping[Situation, str] = {}  # in place of `cure`

    def cure_in(self, situation: Situation) -> str:
        return self.cures.get(situation, self.cure)


LIVE, AT_LIMIT, ONE_WAY, TELEMETRY_LOG, ONBOARD_LOG, BOARD = Situation
NOTE, CAUTION, UNTRUSTED, ALARM = Severity

# By the heading that each has in the manual.
SECTIONS: dict[str, dict[str, Entry]] = {
    "Sensors and attitude": {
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
            "Do not fly such a method at this rate of steps or a lower one.",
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
    },
    "The vehicle and the log": {
        "no-imu": Entry(
            CAUTION,
            "The vehicle is heard, but sends no IMU messages.",
            "Allow requests, or turn the stream on in the other station.",
        ),
        "no-match": Entry(
            CAUTION,
            Sentence("Nothing fits ", CliOption("--vehicle"), " or ", CliOption("--imu"), "."),
            "Choose one of those that are listed.",
        ),
        "several-vehicles": Entry(
            NOTE,
            "Other vehicles are on the link, and are ignored.",
            Sentence("Choose with ", CliOption("--vehicle"), "."),
        ),
        "missing-method": Entry(
            CAUTION,
            "The recording uses a method that is not loaded.",
            Sentence("Load it with ", CliOption("--normalizer"), " to replay the flight exactly."),
        ),
        "plugin-failed": Entry(NOTE, "An installed normalizer did not load.", "Mend or uninstall it."),
        "newer-format": Entry(
            CAUTION, "A newer version made this recording, so some of its events may be missed.", "Upgrade."
        ),
        "unknown-setting": Entry(
            CAUTION, "The recording has a setting that this version does not know.", "Upgrade."
        ),
        "damaged-event": Entry(
            CAUTION,
            "A recorded switch or marker is damaged and was skipped.",
            "Check the events against your notes.",
        ),
        "damaged": Entry(CAUTION, "Part of the log could not be read.", "Copy it again if you can."),
        "cancelled": Entry(
            CAUTION,
            "Reading was cancelled, so this is only the first part of the log.",
            "Open it again for the rest.",
        ),
        "bad-markers": Entry(
            NOTE,
            "The file of markers beside the log cannot be read, so they are not shown.",
            "Mend that file, or move it away.",
        ),
    },
    "The link": {
        "silence": Entry(ALARM, "Nothing is arriving.", "Check the power, the port and the firewall."),
        "wrong-baud": Entry(
            ALARM, "Data is arriving on a serial port, but it is not MAVLink.", "Try another baud rate."
        ),
        "not-mavlink": Entry(
            ALARM,
            "Data is arriving, but it is not MAVLink.",
            "Check the port number, and the baud rate of any serial bridge on the way.",
        ),
        "unreadable-lines": Entry(
            ALARM,
            "A board is printing lines that do not explain themselves, so nothing is recorded yet.",
            "The warning shows the first row, and names what to give.",
        ),
        "no-vehicle": Entry(
            ALARM,
            "MAVLink is arriving, but not from a vehicle.",
            "Check that the aircraft is powered and that its radio is linked.",
        ),
        "refused": Entry(
            ALARM,
            "The other end refused the connection.",
            "Start the program that serves that port, or check the number.",
        ),
        "unreachable": Entry(ALARM, "The other end cannot be reached.", "Check the address and the network."),
        "px4-port": Entry(
            ALARM,
            "udpout: is about to call one of PX4's own ports, which keeps the first station that it hears.",
            "Connect the pilot's station first, or have it forward to port 14561 and listen there.",
        ),
        "disconnected": Entry(
            ALARM,
            "The connection broke, and is tried again twice a second.",
            "Check the cable or the network.",
        ),
    },
    "Rate requests": {
        "requests-ignored": Entry(
            NOTE,
            "The vehicle does not answer requests, so only what it sends by itself is used.",
            "The link may be one-way, or demand signing. Ask for the IMU from the pilot's station.",
            "No answer to requests",
        ),
        "requests-unsupported": Entry(
            NOTE,
            "This firmware takes no requests for a rate, so only what it sends by itself is used.",
            "For a faster IMU, raise SRn_RAW_SENS on ArduPilot (MAVn_RAW_SENS from version 4.7).",
            "Firmware takes no requests",
        ),
        "imu-unavailable": Entry(
            NOTE,
            "The vehicle does not send the IMU message.",
            Sentence("Its attitude will do, or choose another message with ", CliOption("--imu"), "."),
            "No such IMU message",
        ),
        "rate-capped": Entry(
            NOTE,
            "The autopilot sends no faster: by default 333 Hz on Copter, 40 Hz on Plane.",
            "Raise SCHED_LOOP_RATE.",
        ),
        "rate-limited": Entry(
            NOTE,
            "The pilot's streams leave little room for the IMU, or none, and then the attitude is used.",
            "To make room, slow the pilot's streams or use a faster link.",
            "Slow link",
        ),
        "rate-backed-off": Entry(
            NOTE,
            "This station asks for less, because the pilot's streams suffered or a download is running.",
            "It asks for more again by itself, if the link allows.",
            "Making way for the pilot",
        ),
        "rate-not-delivered": Entry(
            CAUTION,
            "The rate was granted, but far less arrives.",
            "Check that the vehicle has this IMU. On PX4, raise MAV_n_RATE.",
        ),
        "rate-undone": Entry(
            CAUTION,
            "Another ground station keeps resetting the stream's rate.",
            "In MAVProxy, `set streamrate -1`; in Mission Planner, set the telemetry rates to -1.",
        ),
        "cut-ignored": Entry(
            ALARM,
            "The vehicle keeps sending at our rate after six requests to slow down.",
            "Tell the pilot. Set the rate from the pilot's station, or land and reboot.",
        ),
        "not-restored": Entry(
            CAUTION,
            "The vehicle did not confirm that its rates are back to what they were.",
            "Rebooting it on the ground clears every request.",
        ),
    },
    "The recording and this program": {
        "disk-full": Entry(
            ALARM,
            "The disk is full. Up to 64 MB wait in memory.",
            "Free some space; the recording resumes by itself.",
        ),
        "disk-failed": Entry(
            ALARM, "The disk failed. Up to 64 MB wait in memory.", "Check the disk, or record to another."
        ),
        "disk-stalled": Entry(
            ALARM,
            "The disk does not answer. Up to 64 MB wait in memory.",
            "Check the disk, or record to another.",
        ),
        "recording-deleted": Entry(
            CAUTION,
            "The file was deleted while recording.",
            "All of it goes on in the copy that the warning names.",
        ),
        "recording-split": Entry(
            ALARM,
            "The recording ended before the disk recovered, so its end is in a second file.",
            "Keep both: each opens by itself.",
        ),
        "recording-cut": Entry(
            ALARM,
            "The recording ended with data that no disk took, or on a disk that hung.",
            "Free some space before the next flight.",
        ),
        "overrun": Entry(
            ALARM,
            "The filters cannot keep up and are skipping data; the recording is whole.",
            "Drop a slow method.",
        ),
        "export-failed": Entry(
            CAUTION,
            "The live CSV cannot be written. The run goes on, and exits with 1.",
            "Make it from the recording with analyze.",
        ),
        "engine-failed": Entry(
            ALARM, "The filters failed; recording goes on.", "Please report this, with the file."
        ),
        "link-failed": Entry(ALARM, "Reading the link failed.", "Please report this."),
    },
}
CATALOGUE = {code: entry for section in SECTIONS.values() for code, entry in section.items()}
