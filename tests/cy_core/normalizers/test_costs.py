import re
from pathlib import Path

import pytest

from cy_core.normalizers.costs import cost_of, measured


def test_a_cost_is_the_step_and_the_normalizer_as_a_share_of_the_loop():
    avr = measured()["atmega2560"]
    cycles = avr["normalizers"]["sqrt3"]["mean"] + avr["steps"]["second-order"]["mean"]
    cost = cost_of("sqrt3", "second-order")["atmega2560"]
    assert (cost.amount, cost.unit) == (cycles, "cycles")
    assert cost.share(400) == pytest.approx(cycles / 40_000)
    assert cost_of("exact") is cost_of("mine") is None


def test_the_manual_has_the_measured_costs():
    manual = (Path(__file__).parents[3] / "docs" / "methods.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(--step )?(\S+)` \| ([\d,]+) \| [\d,]+ \|.*\| (\d+) \| (\d+) \|$", manual, re.M)
    assert len(rows) >= 10
    for is_step, name, *figures in rows:
        avr, arm = (
            processor["steps" if is_step else "normalizers"][name] for processor in measured().values()
        )
        assert figures == [f"{avr['mean']:,}", str(arm["mean"]), str(arm["cycles"])], name
