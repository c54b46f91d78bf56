"""Why a file cannot be read as a log, and what to do about it."""

import re
from collections import Counter
from itertools import pairwise
from pathlib import Path

from groundstation.logs.files import is_archive
from groundstation.logs.table.log import lacks_columns, lacks_rows
from groundstation.logs.text import ENCODINGS
from groundstation.problems import InputError

GIVE_A_LOG = (
    "Give a telemetry log (.tlog, .tlog.raw, .rlog), a DataFlash log (.bin, .log), a ULog (.ulg), "
    "or a table with a gyro and an accelerometer (.csv, .txt)."
)
COPY_AGAIN = "Copy it from the memory card again, with a card reader if it came over a link."
_UNPACK = "which cannot be read here. Unpack it first, or pack it as .zip, .gz or .xz."
WORKBOOK = "a workbook or a document. Save it as CSV or plain text, or use the original .log or .bin file."
_PX4_KEY = (
    "Decrypt it with PX4's Tools/log_encryption/decrypt_logs.py and the private key, and give the .ulg."
)
# What a file is, by its first bytes.
OTHER_FILES = {
    rb"7z\xbc\xaf": f"a 7-Zip archive, {_UNPACK}",
    rb"Rar!\x1a\x07": f"a RAR archive, {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"compressed with Zstandard, {_UNPACK}",
    rb"\x1f\x8b\x08|\xfd7zXZ\0": "compressed twice. Unpack it once first.",
    rb"\xd0\xcf\x11\xe0|\{\\rtf|PK\x03\x04.{26}(\[Content_Types\]|mimetype)": WORKBOOK,
    rb"ULogKey": f"the key to an encrypted PX4 log, and not the log. {_PX4_KEY}",
}
UNRELATED_FILES = {
    rb"PA\x06\0": "ArduPilot's parameter storage",
    rb"\x7fELF": "a program",
    rb"\x89PNG|\xff\xd8\xff[\xdb\xe0\xe1]|....ftyp": "a picture or a video",
}
UNREADABLE_LOGS = {
    rb"ULogEnc": f"an encrypted PX4 log. {_PX4_KEY}",
    rb".{0,4096}?H Product:Blackbox": (  # a serial logger may catch stray bytes first
        "a Blackbox log of Betaflight or INAV. Make a table of it with "
        "`blackbox_decode --unit-rotation deg/s --unit-acceleration g`, and give that .csv file."
    ),
    rb"version https://git-lfs": "only Git LFS's pointer to a log. Fetch the log with `git lfs pull`.",
}
# Files that ArduPilot and its simulator leave beside their logs. Their content may be anything, or zeros.
OTHER_NAMES = {
    r"eeprom.*\.bin": "ArduPilot's parameter storage",
    r"crash_dump\.bin": "ArduPilot's record of a crash of its processor",
    r"(ardu(copter|plane|rover|sub)(-heli)?|antennatracker|blimp|ap_periph|firmware)\.bin": "firmware",
    r".*(_bl|bootloader)\.bin": "firmware",
}
ULOG_SYNC = b"S\x2f\x73\x13\x20\x25\x0c\xbb\x12"
DATA_LINE = re.compile(r"""(?:^|\r)["']?(?:IMU|ATT|GPS|PARM)["']?[,;\t] ?["']?[\dA-Z]""", re.MULTILINE)
ENOUGH_MESSAGES = 5


class Refusal(InputError):
    """`note` is enough for a file that is skipped: it has the cure too, unless that is to give another."""

    def __init__(self, note: str, wants_another: bool = False) -> None:
        super().__init__(f"{note} {GIVE_A_LOG}" if wants_another else note)
        self.note = note


class NotALog(Refusal):
    """The file is known to be something else. In a folder or an archive it is skipped."""


class Unrecognised(Refusal):
    """Nothing in the file tells what it is."""


def refuse_by_signature(path: Path, head: bytes) -> None:
    for error, signatures in ((NotALog, OTHER_FILES), (InputError, UNREADABLE_LOGS)):
        for signature, what in signatures.items():
            if re.match(signature, head, re.DOTALL):
                raise error(f"{path} is {what}")
    for signature, what in UNRELATED_FILES.items():
        if re.match(signature, head, re.DOTALL):
            raise NotALog(f"{path} is {what}, not a flight log.", wants_another=True)
    if is_archive(head):
        raise InputError(f"{path} is an archive within an archive. Unpack the outer one first.")


def refuse_unrecognised(path: Path, head: bytes, is_whole: bool, is_cut_off: bool) -> InputError:
    """`head` is the first stretch that is not blank, or else one of the blank bytes."""
    for name, what in OTHER_NAMES.items():
        if re.fullmatch(name, path.name, re.IGNORECASE):
            return NotALog(f"{path} is {what}, not a flight log.", wants_another=True)
    if is_cut_off:
        return Unrecognised(f"{path} is cut off before any log begins in it. Copy or download it again.")
    if not head:
        return Unrecognised(f"{path} is empty.", wants_another=True)
    if not head.strip(b"\0\xff"):
        blanks = "zeros" if head[0] == 0 else "erased bytes (0xFF)"
        extent = "holds only" if is_whole else "begins with hundreds of megabytes of"
        return Unrecognised(
            f"{path} {extent} {blanks}, with no flight in them: the memory card or the copy has failed. "
            f"{COPY_AGAIN} If it is the same there, replace the card."
        )
    if _has_dataflash_messages(head) or ULOG_SYNC in head:
        return InputError(
            f"{path} is {'a PX4' if ULOG_SYNC in head else 'an ArduPilot'} log, but its format records (FMT) "
            f"are missing, and its messages cannot be read without them. They belong at the file's start. "
            f"{COPY_AGAIN}"
        )
    if any(
        len(DATA_LINE.findall(head.decode(encoding, "replace"))) >= ENOUGH_MESSAGES for encoding in ENCODINGS
    ):
        return InputError(
            f"{path} is an ArduPilot text log, but its format records are missing, and its lines cannot be "
            "read without them. Put back the lines that begin with FMT, or use the original .bin file."
        )
    if path.suffix.lower() in (".ulge", ".ulgc"):
        return InputError(f"{path} is an encrypted PX4 log. {_PX4_KEY}")
    if lacks_columns(head):
        return Unrecognised(
            f"{path} has too few numbers in a line. Have the board print each sample as one line, with the "
            "gyro's three numbers and the accelerometer's three."
        )
    if lacks_rows(head):
        return Unrecognised(
            f"{path} has a table's header, but fewer than two rows of numbers under it. If a board wrote it, "
            "have it flush the file before the power goes."
        )
    return Unrecognised(f"{path} is not a flight log.", wants_another=True)


def _has_dataflash_messages(head: bytes) -> bool:
    """Whether markers follow each other at a distance that goes by the type, as they cannot by chance."""
    starts = [match.start() for match in re.finditer(rb"\xa3\x95.", head, re.DOTALL)]
    kinds = Counter((head[start + 2], end - start) for start, end in pairwise(starts) if end - start < 256)
    return max(kinds.values(), default=0) >= ENOUGH_MESSAGES
