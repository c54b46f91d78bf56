"""The log formats, told apart by their content. A new format is one more entry in FORMATS."""

import os
import stat
from pathlib import Path

from groundstation.logs.base import Log
from groundstation.logs.dataflash import DataFlashLog
from groundstation.logs.tlog import TelemetryLog
from groundstation.logs.ulog import ULogLog
from groundstation.problems import InputError

# Telemetry logs have no signature, so they come last.
FORMATS: list[type[Log]] = [ULogLog, DataFlashLog, TelemetryLog]
HEAD_BYTES = 1 << 20
_ARCHIVES = (b"\x1f\x8b\x08", b"PK\x03\x04", b"\xfd7zXZ", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd", b"BZh")
_CURE = "Give a telemetry log (.tlog, .tlog.raw, .rlog), a DataFlash log (.bin, .log) or a ULog (.ulg)."


def open_log(name: str | os.PathLike[str]) -> Log:
    """Raises InputError for anything that is not a flight log."""
    path = Path(name)
    try:
        mode = path.stat().st_mode
        if not stat.S_ISREG(mode):
            raise InputError(f"{path} is {'a folder' if stat.S_ISDIR(mode) else 'not a file'}. {_CURE}")
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
        if not head:
            raise InputError(f"{path} is empty. {_CURE}")
        for kind in FORMATS:
            if kind.recognises(head):
                return kind(path)
        if head.startswith(_ARCHIVES):
            raise InputError(f"{path} is compressed. Unpack it first.")
        if TelemetryLog.lies_behind_junk(path):
            return TelemetryLog(path)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check its permissions.") from None
    raise InputError(f"{path} is not a flight log. {_CURE}")
