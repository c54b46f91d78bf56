"""Real MAVProxy between the built-in aircraft and a pilot's station, all on loopback."""

import os
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress

import psutil
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.simulator import Aircraft

PATIENCE_S = 60
LOAD = "module load groundstation.mavproxy"
UNLOAD = "module unload groundstation.mavproxy"


def wait_until(condition, explain=lambda: ""):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting\n{explain()}"
        time.sleep(0.02)
    return result


def udp_socket():
    opened = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    opened.bind(("127.0.0.1", 0))
    opened.setblocking(False)
    return opened


class Radio:
    """One of the aircraft's links. MAVProxy calls it, and it answers whoever called."""

    def __init__(self, flight, late_s=0.0):
        self.aircraft, self.socket, self.late_s = Aircraft(flight), udp_socket(), late_s
        self.is_on, self.peer, self.heard = True, None, []
        self._parser = mavlink.MAVLink(None)

    def from_the_plugin(self):
        return [message for message in self.heard if message.get_srcSystem() != 255]

    def step(self, time_s):
        with suppress(BlockingIOError):
            while True:
                data, self.peer = self.socket.recvfrom(65536)
                self.heard += self._parser.parse_buffer(data) or []
                self.aircraft.receive(data)
        data = self.aircraft.advance(max(time_s - self.late_s, 0))
        if self.peer and self.is_on:
            for start in range(0, len(data), 8000):
                self.socket.sendto(data[start : start + 8000], self.peer)


class Rig:
    def __init__(self, folder, radios, environment=()):
        self.radios, self.lines, self.forwarded = radios, [], 0
        self._pilot, self._done = udp_socket(), threading.Event()
        links = [f"--master=udpout:127.0.0.1:{radio.socket.getsockname()[1]}" for radio in radios]
        options = [f"--out=127.0.0.1:{self._pilot.getsockname()[1]}", "--default-modules=", "--no-state"]
        displays = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
        inherited = {name: value for name, value in os.environ.items() if name not in displays}
        self.process = subprocess.Popen(
            [sys.executable, "-u", "-m", "MAVProxy.mavproxy", *links, *options, "--mav20"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            cwd=folder,
            env={**inherited, "HOME": str(folder), "PYTHONUTF8": "1", **dict(environment)},
            encoding="utf-8",
        )
        self._threads = [threading.Thread(target=work, daemon=True) for work in (self._fly, self._read)]
        for thread in self._threads:
            thread.start()

    def output(self, since=0):
        return "".join(self.lines[since:])

    def until(self, condition):
        return wait_until(condition, lambda: self.output()[-4000:])

    def type(self, line, answer=""):
        """Returns what is printed from then on, once that holds the answer."""
        since = len(self.lines)
        self.process.stdin.write(line + "\n")
        self.process.stdin.flush()
        self.until(lambda: answer in self.output(since))
        return self.output(since)

    def samples(self):
        return int(self.type("dcm status", " samples").partition(" samples")[0].split()[-1])

    def fly_on(self, samples=40):
        """Wait until the engine and the pilot have both had more."""
        enough, forwarded = self.samples() + samples, self.forwarded
        self.until(lambda: self.samples() >= enough and self.forwarded > forwarded)

    def windows(self):
        found = []
        for child in psutil.Process(self.process.pid).children():
            with suppress(psutil.Error):
                found += [child] * ("groundstation.ui.detached" in child.cmdline())
        return found

    def close(self):
        with suppress(psutil.Error):
            for window in self.windows():
                window.kill()
        self.process.kill()
        self.process.wait()
        self._done.set()
        for thread in self._threads:
            thread.join()
        for opened in (self.process.stdin, self.process.stdout, self._pilot):
            opened.close()
        for radio in self.radios:
            radio.socket.close()

    def _read(self):
        for line in self.process.stdout:
            self.lines.append(line)

    def _fly(self):
        """In real time from the first call on: a clock that fell behind would look like a full link."""
        while not self._done.wait(0.02):
            if not any(radio.peer for radio in self.radios):
                started = time.monotonic()
            for radio in self.radios:
                radio.step(time.monotonic() - started)
            with suppress(BlockingIOError):
                while True:
                    self.forwarded += len(self._pilot.recv(65536))
