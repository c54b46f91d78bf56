"""The station inside MAVProxy: `module load groundstation.mavproxy`. See docs/mavproxy.md.

MAVProxy's thread carries the pilot's link, so all that it does here is to fill and empty queues.
"""

import atexit
import queue
import sys
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from MAVProxy.modules.lib.mp_module import MPModule

from groundstation.export.status import HEADINGS, attitude_line, score_rows, status_line
from groundstation.export.text import printable
from groundstation.live.local_links import FedLink
from groundstation.live.source_server import SourceServer
from groundstation.live.station import Station
from groundstation.notices import Notice
from groundstation.plugins import load_normalizers, loaded_specs
from groundstation.problems import InputError
from groundstation.session.settings import Settings, parse_vehicle
from groundstation.session.status import Status
from groundstation.telemetry.links.devices import is_native_usb
from groundstation.telemetry.links.serial_port import BITS_PER_BYTE, FAST_BAUD
from groundstation.ui.preflight import qt_platform

USAGE = "usage: dcm show | hide | method NAME | mark TEXT | record [PATH|stop] | rate HZ|off | status"
CLOSING = "dcm-closing"
LOOK_EVERY_S = 0.25
WARN_AFTER_S = 1.5  # the pilot's console is spared what passes by itself, as when the streams start
# The cures name options of the command line. These are their counterparts here.
CURES = {
    "with --record, or use --no-record": "with `dcm record PATH`",
    "let this one ask": "ask with `dcm rate HZ`",
    "`live --rate`": "`dcm rate HZ`",
    "--vehicle": "the module's `vehicle` option",
    "--imu": "the module's `imu` option",
}


def init(mpstate: Any, window: bool = True, normalizers: Sequence[str] | str = (), **settings: Any) -> Any:
    load_normalizers([normalizers] if isinstance(normalizers, str) else normalizers)
    module = DcmModule(mpstate, Settings().changed(**settings))
    if window and (sys.platform != "linux" or qt_platform()):
        module.desk.submit(["show"])
    return module


class DcmModule(MPModule):
    """Follows one vehicle on one of MAVProxy's links: a second link would repeat its samples, late."""

    def __init__(self, mpstate: Any, settings: Settings) -> None:
        # With multi_vehicle, every radio's reports arrive, and `vehicle 2` cuts no recording short.
        super().__init__(mpstate, __name__, "compare DCM normalizers", multi_vehicle=True)
        self._outgoing: deque[bytes] = deque()
        fed = FedLink("MAVProxy", self._outgoing.append)
        fed.bytes_per_second = _capacity(self.master)
        self._feed = fed.feed
        self._link: Any = None
        self._system = parse_vehicle(settings.vehicle)[0] if settings.vehicle else 0
        self.desk = Desk(HostedStation(fed, settings, ask=False))
        methods = "|".join(self.desk.station.history.lanes[:-1])
        rules = ["<show|hide|mark|status>", f"method <{methods}>", "record (FILENAME)", "record stop"]
        self.add_command("dcm", self.desk.submit, self.description, [*rules, "rate <25|50|100|200|off>"])
        atexit.register(self.finish)  # on Ctrl-C, MAVProxy leaves without unloading anything

    def mavlink_packet(self, packet: Any) -> None:
        if self._link is None:
            self._choose_link()
        # pymavlink hands a link's newest stamp, the very object, to the packet that came on it.
        if self._link is None or packet._timestamp is not self._link.timestamp:
            return
        # A message that MAVProxy does not know has system 0. Left out, it would count as lost.
        if packet.get_srcSystem() in (self._system, 0) or packet.get_type() == "RADIO_STATUS":
            self._feed(packet.get_msgbuf())

    def idle_task(self) -> None:
        """Writing from here, on MAVProxy's own thread, never splits one of its frames."""
        link = self._link
        if link is None:
            return
        while self._outgoing:
            link.write(self._outgoing.popleft())
        # A vehicle keeps its rates link by link, so they have to be put back where they were asked for.
        if link not in self.mpstate.mav_master or (link.linkerror and not self.desk.has_asked):
            self._link = None

    def unload(self) -> None:
        self.remove_command("dcm")
        if threading.current_thread() is threading.main_thread():  # MAVProxy is exiting
            self.finish()
        else:
            self.desk.submit(None)
            self.mpstate.modules.append((Closing(self), sys.modules[__name__]))

    def finish(self) -> None:
        """Close, and carry the restoring of the rates once MAVProxy's loop no longer does."""
        self.desk.submit(None)
        loop, is_closed = getattr(self.status, "thread", None), False
        while not is_closed:
            self.desk.join(0.002)
            is_closed = not self.desk.is_alive()
            if self.desk.has_asked and not (loop and loop.is_alive()):
                with suppress(Exception):  # each kind of link fails in its own way
                    self.idle_task()
                    self._feed(self._link.recv(16384) or b"")

    def _choose_link(self) -> None:
        """MAVProxy's usual link, or another if only that one hears the vehicle."""
        self._system = self._system or self.target_system
        links = (self.master, *self.mpstate.mav_master) if self._system else ()
        hearing = [link for link in links if _has_heard(link, self._system)]
        self._link = min(hearing, key=lambda link: link.linkerror, default=None)


class Closing(MPModule):
    """Stands in for an unloaded module until it has restored the rates, so that MAVProxy need not wait."""

    def __init__(self, module: DcmModule) -> None:
        name = f"{CLOSING}-{module.desk.native_id}"  # MAVProxy unloads by name, and there can be several
        super().__init__(module.mpstate, name, "dcm is closing", multi_vehicle=True)
        self._module = module
        self.mavlink_packet = module.mavlink_packet

    def idle_task(self) -> None:
        self.needs_unloading = not self._module.desk.is_alive()
        self._module.idle_task()
        if self.needs_unloading:
            atexit.unregister(self._module.finish)


class HostedStation(Station):
    def status(self) -> Status:
        status = super().status()
        now, earlier = (
            tuple(Notice(code, _reworded(text)) for code, text in notices)
            for notices in (status.warnings, status.earlier_warnings)
        )
        return replace(status, warnings=now, earlier_warnings=earlier)


class Desk(threading.Thread):
    """Carries out commands in order, since a disk or a frozen window can keep one waiting."""

    def __init__(self, station: Station) -> None:
        super().__init__(name="dcm", daemon=True)
        self.station = station
        self.has_asked = False
        self._window: SourceServer | None = None
        self._warned: set[str] = set()
        self._raised_at: dict[str, float] = {}
        self._commands: queue.SimpleQueue[list[str] | None] = queue.SimpleQueue()
        self.submit = self._commands.put  # None closes
        self.start()

    def run(self) -> None:
        while (words := self._next_command()) is not None:
            _attempt(lambda: self._obey(words[0] if words else "", " ".join(words[1:])))
        self.name = CLOSING
        self.station.close()
        self._hide()
        self._tell_news(after_s=0)

    def _next_command(self) -> list[str] | None:
        while True:
            with suppress(queue.Empty):
                return self._commands.get(timeout=LOOK_EVERY_S)
            _attempt(self._tell_news)

    def _obey(self, command: str, argument: str) -> None:
        match command, argument:
            case "show", "":
                self._show()
            case "hide", "":
                self._hide()
            case "status", "":
                self._print_status()
            case "method", name if name:
                self.station.configure(method=name)
                _say(f"the active method is {name}")
            case "mark", text:
                _say(f"marker {self.station.mark(text)}")
            case "record", "stop":
                recording = self.station.status().recording
                self.station.stop_recording()
                _say(f"recorded {recording}" if recording else "nothing is being recorded")
            case "record", path:
                self.station.start_recording(Path(path).expanduser().absolute() if path else None)
                self._warned.clear()
                _say(f"recording to {self.station.status().recording}")
            case "rate", "off":
                self.station.request_rate(None)
                _say("the vehicle gets its own rates back")
            case "rate", hz if hz:
                self._ask(hz)
            case _:
                print(USAGE)

    def _ask(self, text: str) -> None:
        if not (text.replace(".", "", 1).isdecimal() and float(text)):
            raise ValueError(f"the rate cannot be {text!r}: give messages a second, as in `dcm rate 100`")
        for thread in threading.enumerate():
            if thread.name == CLOSING:  # or the rate that it asked for would pass for the vehicle's own
                thread.join()
        self.has_asked = True
        self.station.request_rate(float(text))
        _say(f"asking for the IMU at {text} Hz")

    def _show(self) -> None:
        self._notice_window()
        if self._window is not None:
            raise ValueError("the window is open already")
        command = [sys.executable, "-m", "groundstation.ui.detached", *loaded_specs]
        self._window = SourceServer(self.station, command)

    def _hide(self) -> None:
        window, self._window = self._window, None
        if window is not None:
            window.close()

    def _notice_window(self) -> None:
        if self._window is not None and self._window.process.poll() is not None:
            self._hide()
            _say("the window is closed, and all else goes on. `dcm show` opens it.")

    def _tell_news(self, after_s: float = WARN_AFTER_S) -> None:
        self._notice_window()
        warnings, now = self.station.status().warnings, time.monotonic()
        self._raised_at = {code: self._raised_at.get(code, now) for code, _ in warnings}
        for code, text in warnings:
            if code not in self._warned and now - self._raised_at[code] >= after_s:
                self._warned.add(code)
                _say(f"warning ({code}): {text}")

    def _print_status(self) -> None:
        status, history = self.station.status(), self.station.history
        lines = [status_line(status), attitude_line(history, status)]
        if rows := score_rows(history, status, 0.0):
            width = max(len(row[0]) for row in rows)
            lines += [f"{name:{width}}" + "".join(f"{c:>13}" for c in cs) for name, *cs in (HEADINGS, *rows)]
        lines += [f"warning ({code}): {text}" for code, text in status.warnings]
        print("\n".join(map(printable, lines)), flush=True)


def _has_heard(link: Any, system: int) -> bool:
    return system in link.sysid_state and "HEARTBEAT" in link.sysid_state[system].messages


def _capacity(link: Any) -> float | None:
    """Bytes a second, if it is a slow serial link."""
    baud = int(getattr(link, "baud", 0) or FAST_BAUD)
    return baud / BITS_PER_BYTE if baud < FAST_BAUD and not is_native_usb(link.device) else None


def _attempt(work: Callable[[], None]) -> None:
    try:
        work()
    except (InputError, ValueError, OSError) as error:
        _say(_reworded(str(error)))
    except Exception:
        traceback.print_exc()


def _reworded(text: str) -> str:
    for option, counterpart in CURES.items():
        text = text.replace(option, counterpart)
    return text


def _say(text: str) -> None:
    with suppress(OSError, ValueError):  # a terminal that has gone must not stop the closing
        print(f"dcm: {printable(text)}", flush=True)
