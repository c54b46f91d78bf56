"""What the plugin costs MAVProxy's thread for each packet, beside what MAVProxy pays to parse it."""

import threading
import time
from types import SimpleNamespace
from typing import Any

import numpy as np
from pymavlink import mavutil
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from benchmarks.results import Result, show
from groundstation import mavproxy
from groundstation.simulator import Aircraft, Flight

SECONDS, BURSTS_PER_S = 5, 100
MOST_US = 20


def host_of(link: Any) -> SimpleNamespace:
    """As much of MAVProxy's state as the plugin touches."""
    return SimpleNamespace(
        settings=SimpleNamespace(target_system=1),
        status=SimpleNamespace(thread=threading.current_thread()),
        master=lambda *_: link,
        mav_master=[link],
        command_map={},
        completions={},
    )


def run() -> list[Result]:
    """In real time at 1 kHz, so that the callback competes with the engine for the GIL as it would."""
    aircraft, parser = Aircraft(Flight("hover", rate=1000)), mavlink.MAVLink(None)
    bursts = [aircraft.advance(count / BURSTS_PER_S) for count in range(SECONDS * BURSTS_PER_S)]
    link = mavutil.mavfile(None, "benchmark")
    link.linkerror = False
    module = mavproxy.init(host_of(link), window=False)
    link.message_hooks.clear()  # so that the hook can be timed by itself
    calls, parsing, started = [], 0, time.monotonic()
    for count, burst in enumerate(bursts):
        time.sleep(max(started + count / BURSTS_PER_S - time.monotonic(), 0))
        before = time.perf_counter_ns()
        packets = parser.parse_buffer(burst) or []
        parsing += time.perf_counter_ns() - before
        for packet in packets:
            link.post_message(packet)
            before = time.perf_counter_ns()
            module.on_packet(link, packet)
            calls.append(time.perf_counter_ns() - before)
    module.unload()
    if (samples := module.commands.station.status().samples) < 0.99 * 1000 * SECONDS:
        raise RuntimeError(f"only {samples} samples reached the lanes, so the time means nothing")

    mean, slow, peer = np.mean(calls) / 1e3, np.percentile(calls, 99) / 1e3, parsing / len(calls) / 1e3
    target = f"< {MOST_US} µs"
    return [
        Result("MAVProxy callback, mean", mean, "µs", "pymavlink parsing it", peer, target, mean < MOST_US),
        Result("MAVProxy callback, 99th percentile", slow, "µs", target=target, met=slow < MOST_US),
    ]


if __name__ == "__main__":
    show(run())
