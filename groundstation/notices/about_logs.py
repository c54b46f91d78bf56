"""The warnings about the vehicle, a log that is read, and the recording that is written."""

from groundstation.notices.entry import ALARM, CAUTION, NOTE, Entry
from groundstation.sentences import CliOption, Sentence

VEHICLE_AND_LOG = {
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
}

RECORDING = {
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
}
