"""The warnings about the link, and about our requests for rates."""

from groundstation.notices.entry import ALARM, CAUTION, NOTE, Entry
from groundstation.sentences import CliOption, Sentence

LINK = {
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
}

RATE_REQUESTS = {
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
}
