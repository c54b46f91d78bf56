"""The simulated ExpressLRS link, against recordings of ArduPilot's own firmware behind such a radio."""

import pytest

from groundstation.cli.simulate import simulate
from tests.support.link_bench import Bench
from tests.support.pilot import Pilot, arrivals_in

AS_RECORDED = {"radio": "elrs", "pilot_hz": 2.4}  # the pilot asked for about 2,000 B/s


def heard(path):
    pilot = Pilot()
    for time, frame in arrivals_in(path):
        pilot.hear(frame, time)
    return pilot


@pytest.mark.parametrize("seed", range(2))
def test_an_even_stream_crowds_out_the_pilots_bursts_as_it_did_in_the_recording(flight_logs, seed):
    recorded = heard(flight_logs / "radio" / "elrs-cost50-recording.tlog.xz")
    bench = Bench(seed=seed, **AS_RECORDED).run(9)
    bench.another_station_sets("SCALED_IMU", 22_000)
    simulated, before, after = bench.run(31).pilot, (1, 7), (15, 40)
    for span in (before, after):
        assert simulated.bytes_per_s(*span) == pytest.approx(recorded.bytes_per_s(*span), rel=0.02)
    assert simulated.hz("SCALED_IMU", *after) == pytest.approx(recorded.hz("SCALED_IMU", *after), rel=0.05)
    for pilot in (recorded, simulated):
        assert pilot.hz("GPS_RAW_INT", *before) >= 2 and pilot.hz("GPS_RAW_INT", *after) == 0
        assert pilot.hz("ATTITUDE", *after) < 0.5 * pilot.hz("ATTITUDE", *before)
        assert pilot.longest_gap(*after) > 1.5 and pilot.hz("HEARTBEAT", *after) < 0.9


def test_the_command_sends_over_a_radio_what_a_pilots_station_would_get(tmp_path):
    path = tmp_path / "radio.tlog"
    simulate(["--out", str(path), "--radio", "elrs", "--duration", "20"], standalone_mode=False)
    pilot = heard(path)
    assert 2 <= pilot.hz("ATTITUDE", 2, 20) <= 4 and 1.5 < pilot.hz("RAW_IMU", 2, 20) <= 2
