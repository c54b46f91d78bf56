"""The real command in a process of its own, and an aircraft for it to talk to on loopback."""

import os
import re
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress

from groundstation.simulator import Aircraft
from tests.support.streams import wait_until


class Program:
    """`groundstation ARGUMENTS`, with its output in files that can be read while it runs."""

    def __init__(self, folder, *arguments, launcher=("-m", "groundstation"), **options):
        folder.mkdir()
        self._out, self._err = folder / "out", folder / "err"
        with self._out.open("wb") as out, self._err.open("wb") as err:
            options = {"stdin": subprocess.PIPE, "stdout": out, "stderr": err, **options}
            environment = {**os.environ, "PYTHONIOENCODING": "utf-8", **options.pop("env", {})}
            self.process = subprocess.Popen(
                [sys.executable, *launcher, *map(str, arguments)], env=environment, **options
            )

    @property
    def out(self):
        return self._out.read_text("utf-8", "replace")

    @property
    def err(self):
        return self._err.read_text("utf-8", "replace")

    @property
    def warnings(self):
        return re.findall(r"^Warning \(([a-z-]+)\)", self.err, re.MULTILINE)

    @property
    def samples(self):
        return int(re.findall(r"(\d+) samples", self.out)[-1])

    def says(self, text):
        wait_until(lambda: text in self.err or self.process.poll() is not None)
        assert text in self.err
        return self

    def type(self, *lines):
        self.process.stdin.write("".join(f"{line}\n" for line in lines).encode())
        self.process.stdin.flush()

    def wait(self):
        status = self.process.wait(60)
        assert "Traceback" not in self.err, self.err
        return status

    def quit(self):
        self.type("quit")
        return self.wait()

    def close(self):
        self.process.kill()
        self.process.wait()
        if self.process.stdin:
            self.process.stdin.close()


class Vehicle:
    """The simulator in real time, calling a UDP port. `received` holds all that was sent to it."""

    def __init__(self, flight, port):
        self.aircraft, self.received = Aircraft(flight), b""
        self._address, self._done = ("127.0.0.1", port), threading.Event()
        self._thread = threading.Thread(target=self._fly)
        self._thread.start()

    def close(self):
        self._done.set()
        self._thread.join()

    def _fly(self):
        with socket.socket(type=socket.SOCK_DGRAM) as sock:
            sock.bind(("127.0.0.1", 0))
            sock.settimeout(0.01)
            started = time.monotonic()
            while not self._done.is_set():
                with suppress(TimeoutError, ConnectionError):
                    data = sock.recv(9999)
                    self.received += data
                    self.aircraft.receive(data)
                data = self.aircraft.advance(time.monotonic() - started)
                for start in range(0, len(data), 8192):
                    sock.sendto(data[start : start + 8192], self._address)
