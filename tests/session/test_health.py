"""Each warning is raised by its cause, and by nothing in a healthy flight."""

import pytest

from groundstation.analysis.summary import analyze_log
from groundstation.simulator import Faults
from tests.support.marked import write_recording
from tests.support.streams import codes


@pytest.fixture
def summary_of(tmp_path):
    return lambda **flight: analyze_log(write_recording(tmp_path / "a.tlog", 40, **flight))


@pytest.mark.parametrize("personality", ["copter", "plane", "px4"])
def test_a_healthy_flight_raises_none(summary_of, personality):
    assert summary_of(scenario="turns", personality=personality)["warnings"] == []


@pytest.mark.parametrize(
    ("code", "flight"),
    [
        ("low-rate", {"scenario": "hover", "rate": 1}),
        ("low-rate", {"scenario": "hover", "rate": 4, "faults": Faults(loss=0.2, bursts=1)}),
        ("low-rate", {"scenario": "flips", "rate": 10}),
        ("no-magnetometer", {"scenario": "hover", "faults": Faults(no_magnetometer=True)}),
        ("magnetic-disturbance", {"scenario": "hover", "faults": Faults(magnetic_disturbances=[(20, 30)])}),
        ("no-gps", {"scenario": "turns", "faults": Faults(gps_outages=[(15, 30)])}),
        ("saturation", {"scenario": "spin", "faults": Faults(gyro_overflow=True)}),
    ],
)
def test_a_fault_raises_its_warning(summary_of, code, flight):
    assert code in codes(summary_of(**flight)["warnings"])


def test_a_diverged_method_is_named_but_the_control_is_only_counted(summary_of):
    summary = summary_of(scenario="demo")
    (text,) = (warning["text"] for warning in summary["warnings"] if warning["code"] == "diverged")
    assert '"taylor"' in text and "none" not in text and "bisector" not in text
    assert summary["methods"]["none"]["resets"] > 0
    assert {"taylor", "none"} <= {e["text"] for e in summary["events"] if e["kind"] == "divergence"}
