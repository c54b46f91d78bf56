"""Keeps the rates that we found on disk, so that a run after a crash can take over and put them back."""

import hashlib
import json
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import platformdirs
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.stored import LaterFormatError, remove_stored, store
from groundstation.telemetry.rates import tuning
from groundstation.telemetry.rates.changes import Change, Changes
from groundstation.telemetry.rates.needs import Message

FORMAT = 1
UNREADABLE = (OSError, ValueError, LookupError, TypeError, OverflowError, RecursionError)


class Ledger:
    """A file for each link and vehicle. Another thread writes it, so that a slow disk holds up no cut."""

    def __init__(self, link: str, clock: Callable[[], float] = time.time) -> None:
        self._link, self._clock = link, clock
        self._folder = platformdirs.user_state_path("dcm-groundstation", appauthor=False) / "rates"
        self._writer = ThreadPoolExecutor(1, "ledger")
        self._written: object = None

    def exists(self, vehicle: tuple[int, int]) -> bool:
        with suppress(OSError):
            return self._path(vehicle).exists()
        return False

    def heartbeat(self, vehicle: tuple[int, int]) -> Any:
        """The one that an earlier run heard, or None. What that run left may be choking the vehicle's own."""
        with suppress(*UNREADABLE, mavlink.MAVError):
            stored = json.loads(self._path(vehicle).read_bytes())
            message = mavlink.MAVLink(None).decode(bytearray.fromhex(stored["heartbeat"]))
            if (
                stored["format"] == FORMAT
                and message.get_type() == "HEARTBEAT"
                and _sender(message) == vehicle
            ):
                return message
        return None

    def leftovers(self, vehicle: tuple[int, int], uptime_s: float) -> Changes:
        """What an earlier run left on this boot of the vehicle. The next `keep` discards anything else."""
        self._written = object()
        with suppress(*UNREADABLE):
            stored = json.loads(self._path(vehicle).read_bytes())
            # A reboot moves the time of booting by more than the uptime that it ends.
            tolerance = min(max(stored["uptime_s"] / 2, tuning.LEAST_SAME_BOOT_S), tuning.SAME_BOOT_S)
            moved = abs(self._clock() - uptime_s - stored["booted"])
            if stored["format"] == FORMAT and moved < tolerance and uptime_s >= stored["uptime_s"] > 0:
                return dict(map(_parsed, stored["changes"]))
        return {}

    def keep(self, heartbeat: Any, uptime_s: float, changes: Changes) -> None:
        """`uptime_s` is 0 until the vehicle has sent a stamp."""
        vehicle = _sender(heartbeat)
        entries = [
            {"message": message, "found": change.found, "restore": change.restore, "ours": list(change.ours)}
            for message, change in changes.items()
        ]
        # It is written again whenever the uptime has doubled, which widens the tolerance in `leftovers`.
        state = (vehicle, entries, math.floor(math.log2(uptime_s + 1)), uptime_s > 0) if entries else None
        if state != self._written:
            self._written = state
            content = {
                "booted": self._clock() - uptime_s,
                "uptime_s": uptime_s,
                "heartbeat": bytes(heartbeat.get_msgbuf()).hex(),
                "changes": entries,
            }
            try:
                self._writer.submit(_write, self._path(vehicle), content)
            except RuntimeError:  # the interpreter is exiting, and starts no more threads
                _write(self._path(vehicle), content)

    def close(self) -> None:
        self._writer.shutdown()

    def _path(self, vehicle: tuple[int, int]) -> Path:
        link = hashlib.sha256(self._link.encode(errors="replace")).hexdigest()[:16]
        return self._folder / f"{link}-{vehicle[0]}-{vehicle[1]}.json"


def _sender(message: Any) -> tuple[int, int]:
    return message.get_srcSystem(), message.get_srcComponent()


def _parsed(entry: Any) -> tuple[Message, Change]:
    name, number, size = entry["message"]
    found, restore, ours = int(entry["found"]), int(entry["restore"]), [int(us) for us in entry["ours"]]
    if not (0 < int(number) < 65536 and all(-1 <= us < 2**31 for us in (found, restore, *ours))):
        raise ValueError("not a message and its intervals")
    return Message(str(name), int(number), int(size)), Change(found, restore, ours[-1], ours, was_obeyed=True)


def _write(path: Path, content: dict[str, Any]) -> None:
    """A disk that fails, or a later release's file, costs only the safety net, so the flight test goes on."""
    with suppress(OSError, LaterFormatError):
        if content["changes"]:
            path.parent.mkdir(parents=True, exist_ok=True)
            store(path, FORMAT, content)
        else:
            remove_stored(path, FORMAT)
