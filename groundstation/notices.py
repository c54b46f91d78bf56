"""Every warning: its code, its severity, its cause and its cure.

To add one, add an entry here, raise it with `Notice.of`, and run `python -m groundstation.notices` for the
tables of docs/warnings.md. It imports nothing of the project.
"""

from enum import IntEnum
from typing import NamedTuple


class Severity(IntEnum):
    NOTE = 1  # the results hold
    CAUTION = 2  # part of the result is weaker than usual
    UNTRUSTED = 3  # the attitudes shown can be far out
    ALARM = 4  # data is being lost, or the pilot's link is affected


class Entry(NamedTuple):
    severity: Severity
    cause: str
    cure: str


class Notice(NamedTuple):
    """One warning as it was raised. Programs match on `code`, which is stable; people read `text`."""

    code: str
    text: str

    @classmethod
    def of(cls, code: str, cause: str | None = None, cure: str | None = None) -> "Notice":
        """In the catalogue's words, except where the caller knows more about the cause or the cure."""
        entry = CATALOGUE[code]
        return cls(code, f"{cause or entry.cause} {entry.cure if cure is None else cure}".strip())

    @property
    def severity(self) -> Severity:
        return CATALOGUE[self.code].severity


NOTE, CAUTION, UNTRUSTED, ALARM = Severity

# By the heading that each has in the manual.
SECTIONS: dict[str, dict[str, Entry]] = {
    "Sensors and attitude": {
        "unknown-units": Entry(
            UNTRUSTED,
            "This autopilot's RAW_IMU has no known units, so no attitude is computed.",
            "Have it send SCALED_IMU or HIGHRES_IMU.",
        ),
        "bad-stamps": Entry(
            UNTRUSTED,
            "The IMU's time stamps stand still or run backwards, so the attitude is not following it.",
            "Have the sender stamp each sample, or choose another message with --imu.",
        ),
        "low-rate": Entry(
            UNTRUSTED,
            "The IMU is below about 7 Hz, or the aircraft turns too far between two samples.",
            "Ask for more with `live --rate`, or log the IMU faster on board.",
        ),
        "stale": Entry(
            ALARM,
            "The IMU data has stopped, or the filters are behind it.",
            "Check the radio and its antennas.",
        ),
        "diverged": Entry(
            UNTRUSTED,
            "A method's matrix stopped being a rotation, and was restarted from exact.",
            "Do not fly such a method at this angle per step.",
        ),
        "saturation": Entry(
            UNTRUSTED,
            "The gyro reached the end of its range, so the attitude is unreliable until it has settled.",
            "Turn more slowly. If the limit was telemetry's 1,877°/s, use HIGHRES_IMU.",
        ),
        "bad-samples": Entry(
            CAUTION,
            "The IMU sent NaN, an impossible value or all zeros.",
            "Check the sensor, or choose another with --imu.",
        ),
        "magnetic-disturbance": Entry(
            CAUTION,
            "The magnetic field is disturbed at times, and is then ignored, so heading may drift.",
            "Calibrate the compass, or move it away from steel and power leads.",
        ),
        "no-magnetometer": Entry(
            CAUTION,
            "No magnetometer, so heading drifts except while GPS sees the aircraft accelerate.",
            "Judge the methods by tilt, or fit a compass.",
        ),
        "no-gps": Entry(
            CAUTION,
            "No GPS aiding, so long turns and accelerations bend the tilt.",
            "Wait for a 3-D fix, and have the vehicle send or log its GPS.",
        ),
        "no-reference": Entry(
            CAUTION,
            "No reference attitude, so only orthogonality is scored.",
            "Have the vehicle send or log its attitude.",
        ),
        "partial-reference": Entry(
            CAUTION,
            "The reference attitude has stopped for 5 s, or covers under 80% of the flight.",
            "Keep it streaming throughout.",
        ),
    },
    "The vehicle and the log": {
        "no-imu": Entry(
            CAUTION,
            "The vehicle is heard, but sends no IMU messages.",
            "Allow requests, or turn the stream on in the other station.",
        ),
        "no-match": Entry(
            CAUTION, "Nothing fits --vehicle or --imu.", "Choose one of those that are listed."
        ),
        "several-vehicles": Entry(
            NOTE, "Other vehicles are on the link, and are ignored.", "Choose with --vehicle."
        ),
        "missing-method": Entry(
            CAUTION,
            "The recording uses a method that is not loaded.",
            "Load it with --normalizer to replay the flight exactly.",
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
        "damaged": Entry(CAUTION, "Part of an onboard log could not be read.", "Download it again."),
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
            CAUTION,
            "The vehicle demands signing or obeys only the pilot's station, or the link is one-way.",
            "Ask for the IMU stream from the pilot's station.",
        ),
        "requests-unsupported": Entry(
            CAUTION,
            "This firmware does not take requests for a message rate.",
            "Update it, or raise the IMU's rate in its parameters (on ArduPilot, SRn_RAW_SENS).",
        ),
        "imu-unavailable": Entry(
            CAUTION,
            "The vehicle will not send the IMU message.",
            "Choose another message with --imu, or use firmware that sends its IMU data.",
        ),
        "rate-capped": Entry(
            NOTE,
            "The autopilot sends no faster: by default 333 Hz on Copter, 40 Hz on Plane.",
            "Raise SCHED_LOOP_RATE.",
        ),
        "rate-limited": Entry(
            NOTE,
            "The link has no room for more.",
            "Use a faster link, or slow the streams that the pilot's station asks for.",
        ),
        "rate-backed-off": Entry(
            CAUTION,
            "The IMU's rate was cut to protect the pilot's link.",
            "Use a faster link, or slow other streams.",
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


def manual_tables() -> str:
    lines = []
    for heading, section in SECTIONS.items():
        lines += [f"### {heading}", "", "| Code | Severity | Cause | Cure |", "|---|---|---|---|"]
        lines += [
            f"| `{code}` | {e.severity.name.lower()} | {e.cause} | {e.cure} |" for code, e in section.items()
        ]
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    print(manual_tables())
