"""What we cost the pilot behind simulated radios, against the same flight without us."""

from benchmarks.results import Result
from tests.support.link_bench import beside_the_pilot
from tests.support.seeded_links import (
    LONGEST_ATTITUDE_GAP_S,
    LONGEST_HEARTBEAT_GAP_S,
    SETTLED_S,
    fly,
    seeded_link,
)

SECONDS = 60
COSTS = range(5, 51)
LINKS_FOR_EACH_COST, LINKS_AT_THE_DEFAULT = 3, 60

# The personality, what the link carries in bytes a second, and the flight.
LINKS = {
    "ExpressLRS, full": ("copter", 1470, {"radio": "elrs", "pilot_hz": 2}),
    "ExpressLRS": ("copter", 1470, {"radio": "elrs", "pilot_hz": 1}),
    "ExpressLRS with flow control, full": ("plane", 1470, {"radio": "elrs-flow", "pilot_hz": 2}),
    "SiK": ("plane", 3000, {"radio": "sik", "pilot_hz": 2}),
    "SiK, --pilot-cost 25": ("plane", 3000, {"radio": "sik", "pilot_hz": 2, "pilot_cost": 25}),
    "PX4 at 1,200 B/s": ("px4", 1200, {"stream_budget": 1200}),
    "PX4 at 1,200 B/s, --pilot-cost 50": ("px4", 1200, {"stream_budget": 1200, "pilot_cost": 50}),
}


def run() -> list[Result]:
    return [*_usual_links(), *_seeded_links()]


def _usual_links() -> list[Result]:
    results = []
    for name, (kind, capacity, flight) in LINKS.items():
        flown = beside_the_pilot(kind, SECONDS, **flight)
        cost, pilot, span = flown.cost(SETTLED_S), flown.bench.pilot, (SETTLED_S + 1, SECONDS + 1)
        least_kept, delay = 1 - flight.get("pilot_cost", 5) / 100, cost.added_delay_s
        kept, without_us = min(cost.kept, 1), flown.alone.hz("ATTITUDE", *span)
        results += [
            Result(f"{name}: pilot's attitude", pilot.hz("ATTITUDE", *span), "Hz", "without us", without_us),
            Result(
                "  kept by the worst-hit stream", kept, "", target=f"{least_kept:g}", met=kept >= least_kept
            ),
            Result("  added delay, 95th percentile", delay, "s", target="0.25", met=delay <= 0.25),
            Result("  commands lost", cost.commands_lost, "", target="0", met=cost.commands_lost <= 0),
            Result("  our IMU", pilot.hz("HIGHRES_IMU" if kind == "px4" else "SCALED_IMU", *span), "Hz"),
        ]
        if "full" not in name:
            results.append(Result("  share of what is spare that we use", flown.share_of_room(capacity), ""))
    return results


def _seeded_links() -> list[Result]:
    """Every cost, each on links of its own."""
    costs = [*COSTS] * LINKS_FOR_EACH_COST + [COSTS[0]] * LINKS_AT_THE_DEFAULT
    flights = [(percent, fly(*seeded_link(seed), percent, SECONDS)) for seed, percent in enumerate(costs)]
    worst_cases = {
        "cost over its limit": (max(100 * each.cost / percent for percent, each in flights), "", 1),
        "gap in the attitude": (max(each.attitude_gap_s for _, each in flights), "s", LONGEST_ATTITUDE_GAP_S),
        "gap in the heartbeat": (
            max(each.heartbeat_gap_s for _, each in flights),
            "s",
            LONGEST_HEARTBEAT_GAP_S,
        ),
        "share of what is spare, at the default": (
            max(each.share_of_spare for percent, each in flights if percent == COSTS[0]),
            "",
            0.75,
        ),
    }
    results = [
        Result(f"Seeded links, worst {name}", value, unit, target=f"{most:g}", met=value <= most)
        for name, (value, unit, most) in worst_cases.items()
    ]
    lost_a_command = sum(each.commands_lost > 0 for _, each in flights)
    return [
        *results,
        Result(f"Seeded links that lost a command's answer, of {len(flights)}", lost_a_command, ""),
    ]
