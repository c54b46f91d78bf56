"""Links of every kind, drawn from a seed, and the promises that hold on each at any cost to the pilot."""

import random
from typing import NamedTuple

from tests.support.link_bench import beside_the_pilot

LONGEST_ATTITUDE_GAP_S, LONGEST_HEARTBEAT_GAP_S = 1.5, 3.0
SETTLED_S = 20.0


def seeded_link(seed):
    """The personality and the options of a Bench. The pilot takes from a third of it to more than all."""
    pick = random.Random(seed)
    kind = pick.choice(["copter", "copter", "plane", "px4"])
    radio = pick.choice(["elrs", "elrs", "elrs-flow", "sik", "mlrs"])
    link = {
        "seed": seed,
        "radio": radio,
        "radio_bytes_per_s": pick.choice([3000, 2400] if radio == "sik" else [1470, 1470, 1800, 2400]),
        "pilot_hz": pick.choice([0.5, 1, 1, 1.5, 2, 2.4, 3]),
        "latency": pick.choice([0, 0, 0.05, 0.2]),
        "bursts": pick.choice([0, 0, 0.02, 0.07]),
    }
    if radio == "elrs":
        link["radio_buffer_bytes"] = pick.choice([600, 1024, 1024, 1024, 2048])
    if kind == "px4":
        link["stream_budget"] = pick.choice([1200, 2000, 5000])
    return kind, link


class Outcome(NamedTuple):
    """Against the same flight without us."""

    cost: float  # the share of its frames that the worst-hit stream lost, once the rates had settled
    shown_cost: float  # what the operator was told at the end
    attitude_gap_s: float  # the longest, if it is longer than without us
    heartbeat_gap_s: float
    commands_lost: int
    share_of_spare: float

    def broken_promises(self, percent):
        checks = {
            "cost": self.cost <= percent / 100,
            "attitude": self.attitude_gap_s <= LONGEST_ATTITUDE_GAP_S,
            "heartbeat": self.heartbeat_gap_s <= LONGEST_HEARTBEAT_GAP_S,
        }
        return [name for name, holds in checks.items() if not holds]


def fly(kind, link, percent, seconds):
    flown = beside_the_pilot(kind, seconds, pilot_cost=percent, **link)
    cost, span = flown.cost(SETTLED_S), (flown.connected_s, flown.bench.now)
    gaps = []
    for name in ("ATTITUDE", "HEARTBEAT"):
        with_us, without = (pilot.longest_gap(*span, name) for pilot in (flown.bench.pilot, flown.alone))
        gaps.append(with_us if with_us > without else 0.0)
    capacity = min(link["radio_bytes_per_s"], link.get("stream_budget", 1e9))
    is_full = flown.alone.bytes_per_s(SETTLED_S, span[1]) > 0.95 * capacity
    share = 0.0 if is_full else flown.share_of_room(capacity)
    return Outcome(max(1 - cost.kept, 0), flown.bench.requester.cost or 0, *gaps, cost.commands_lost, share)
