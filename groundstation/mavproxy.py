"""The station inside MAVProxy: `module load groundstation.mavproxy`. See docs/connecting.md.

MAVProxy's thread carries the pilot's link, so all that it does here is to fill and empty queues. The
commands, the recorder and the filters have threads of their own. The window is a fresh Python process with a
copy of the history, and only the one thread that feeds it ever waits for it.
"""

import atexit
import sys
import threading
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from MAVProxy.modules.lib.mp_module import MPModule

from groundstation.cli.mavproxy_commands import CLOSING, DcmCommands, HostedStation
from groundstation.cli.options import parse_setting
from groundstation.live.local_links import FedLink
from groundstation.plugins import load_normalizers
from groundstation.session.settings import Settings, parse_vehicle
from groundstation.ui.preflight import qt_platform
from groundstation.values import parse_percent


def init(
    mpstate: Any,
    window: bool = True,
    normalizers: Sequence[str] | str = (),
    *,
    pilot_cost: float | str = 5,
    **settings: Any,
) -> Any:
    load_normalizers([normalizers] if isinstance(normalizers, str) else normalizers)
    typed = {name: parse_setting(name, text) for name, text in settings.items() if isinstance(text, str)}
    module = DcmModule(mpstate, Settings().changed(**settings | typed), parse_percent(str(pilot_cost)))
    if window and (sys.platform != "linux" or qt_platform()):
        module.commands.submit(["show"])
    return module


class DcmModule(MPModule):
    """Follows one vehicle on one of MAVProxy's links: a second link would repeat its samples, late."""

    def __init__(self, mpstate: Any, settings: Settings, pilot_cost: float) -> None:
        super().__init__(mpstate, __name__, "compare DCM normalizers")
        self._outgoing: deque[bytes] = deque()
        # The rates that are kept on disk for after a crash are filed under this name.
        fed = FedLink(f"MAVProxy {getattr(self.master, 'address', '')}".strip(), self._outgoing.append)
        self._feed = fed.feed
        self._link: Any = None
        self._system = parse_vehicle(settings.vehicle)[0] if settings.vehicle else 0
        self.commands = DcmCommands(HostedStation(fed, settings, ask=False, pilot_cost=pilot_cost))
        self.add_command("dcm", self.commands.submit, self.description, self.commands.completions())
        self.idle_task()
        atexit.register(self.finish)  # on Ctrl-C, MAVProxy leaves without unloading anything

    def on_packet(self, link: Any, packet: Any) -> None:
        """pymavlink's hook. `mavlink_packet` would miss the GPS of a link that lags behind another."""
        if self._link is None:
            self._choose_link()
        # A message of an unknown type has system 0. If it were left out, it would count as lost.
        is_wanted = packet.get_srcSystem() in (self._system, 0) or packet.get_type() == "RADIO_STATUS"
        if link is self._link and is_wanted and packet.get_type() != "BAD_DATA":
            self._feed(packet.get_msgbuf())

    def idle_task(self) -> None:
        """Writing from here, on MAVProxy's own thread, never splits one of its frames."""
        for link in self.mpstate.mav_master:
            if self.on_packet not in link.message_hooks:
                link.message_hooks.append(self.on_packet)
        if (link := self._link) is None:
            return
        while self._outgoing:
            link.write(self._outgoing.popleft())
        # A vehicle keeps its rates link by link, so they have to be put back where they were asked for.
        if link not in self.mpstate.mav_master or (link.linkerror and not self.commands.station.has_asked):
            self._link = None

    def unload(self) -> None:
        self.remove_command("dcm")
        if threading.current_thread() is threading.main_thread():  # MAVProxy is exiting
            self.finish()
        else:
            self.commands.submit(None)
            self.mpstate.modules.append((Closing(self), sys.modules[__name__]))

    def finish(self) -> None:
        """Close. If MAVProxy's loop has stopped, read and write the link until the rates are restored."""
        self.commands.submit(None)
        loop, is_closed = getattr(self.status, "thread", None), False
        while not is_closed:
            self.commands.join(0.002)
            is_closed = not self.commands.is_alive()
            if self.commands.station.has_asked and not (loop and loop.is_alive()):
                with suppress(Exception):  # each kind of link fails in its own way
                    self.idle_task()
                    self._feed(self._link.recv(16384) or b"")
        for link in self.mpstate.mav_master:
            link.message_hooks = [hook for hook in link.message_hooks if hook != self.on_packet]
        atexit.unregister(self.finish)

    def _choose_link(self) -> None:
        """MAVProxy's usual link, or another if only that one hears the vehicle."""
        self._system = self._system or self.target_system
        links = (self.master, *self.mpstate.mav_master) if self._system else ()
        hearing = [link for link in links if _has_heard(link, self._system)]
        self._link = min(hearing, key=lambda link: link.linkerror, default=None)


class Closing(MPModule):
    """Stands in for an unloaded module until it has restored the rates, so that MAVProxy need not wait."""

    def __init__(self, module: DcmModule) -> None:
        name = f"{CLOSING}-{module.commands.native_id}"  # MAVProxy unloads by name, and there can be several
        super().__init__(module.mpstate, name, "dcm is closing")
        self._module = module

    def idle_task(self) -> None:
        self.needs_unloading = not self._module.commands.is_alive()
        self._module.idle_task()
        if self.needs_unloading:
            self._module.finish()


def _has_heard(link: Any, system: int) -> bool:
    return system in link.sysid_state and "HEARTBEAT" in link.sysid_state[system].messages
