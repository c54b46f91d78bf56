"""What we cost the pilot behind each simulated radio, against the same flight without us."""

from benchmarks.results import Result
from tests.support.link_bench import beside_the_pilot

SECONDS, FROM_S = 90, 20

# The personality, what the link carries in bytes a second, and the flight.
LINKS = {
    "ExpressLRS, full": ("plane", 1470, {"radio": "elrs", "pilot_hz": 2}),
    "ExpressLRS": ("plane", 1470, {"radio": "elrs", "pilot_hz": 1}),
    "ExpressLRS with flow control, full": ("plane", 1470, {"radio": "elrs-flow", "pilot_hz": 2}),
    "mLRS": ("plane", 1547, {"radio": "mlrs", "pilot_hz": 1}),
    "SiK": ("plane", 3000, {"radio": "sik", "pilot_hz": 2}),
    "PX4 at 1,200 B/s, full": ("px4", 1200, {"stream_budget": 1200, "pilot_hz": 2}),
    "PX4 at 1,200 B/s": ("px4", 1200, {"stream_budget": 1200}),
}


def run() -> list[Result]:
    results = []
    for name, (kind, capacity, flight) in LINKS.items():
        flown = beside_the_pilot(kind, SECONDS, **flight)
        cost, pilot, span = flown.cost(FROM_S), flown.bench.pilot, (FROM_S + 1, SECONDS + 1)
        attitude_hz = pilot.hz("ATTITUDE", *span), flown.alone.hz("ATTITUDE", *span)
        imu_hz = pilot.hz("HIGHRES_IMU" if kind == "px4" else "SCALED_IMU", *span)
        delay, gap, lost = cost.added_delay_s, cost.longest_gap_s, cost.commands_lost
        results += [
            Result(f"{name}: pilot's attitude", attitude_hz[0], "Hz", "without us", attitude_hz[1]),
            Result("  kept by the worst stream", min(cost.kept, 1), "", target="0.95", met=cost.kept >= 0.95),
            Result("  added delay, 95th percentile", delay, "s", target="0.25", met=delay <= 0.25),
            Result("  longest gap", gap, "s", target="1.5", met=gap <= 1.5),
            Result("  commands lost", lost, "", target="0", met=lost <= 0),
            Result("  our IMU", imu_hz, "Hz"),
        ]
        if "full" not in name:
            used = flown.share_of_room(capacity)
            results.append(Result("  share of the room that we use", used, "", target="0.5", met=used >= 0.5))
    return results
