"""What the answer says of a user's routine: a sound one, one in fixed point, and broken ones."""

import subprocess

import pytest

from cy_core.normalizers import methods
from groundstation import plugins
from groundstation.analysis.flight import judge_flight
from groundstation.export.answer_table import answer_table
from groundstation.export.c_source import c_source
from tests.support.marked import write_recording

ROUTINES = """
void q14(float m[9]) {
    dcm_normalize_taylor(m);
    for (int i = 0; i < 9; i++) m[i] = rintf(m[i] * 16384) / 16384;
}
void skews(float m[9]) { m[1] += 0.01f; }
void forgets(float m[9]) { for (int i = 0; i < 9; i++) m[i] = i % 4 == 0; }
void idles(float m[9]) {}
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    write_recording(folder / "flips.tlog", 28, scenario="flips", rate=100)
    (folder / "mine.c").write_text(c_source("taylor") + ROUTINES, encoding="utf-8")
    subprocess.run(
        ["cc", "-O2", "-shared", "-fPIC", "-o", "mine.so", "mine.c", "-lm"], cwd=folder, check=True
    )
    return folder


@pytest.fixture
def fly(folder):
    def flown(symbol, **settings):
        forget()
        plugins.load_normalizers([f"mine={folder / 'mine.so'}:{symbol}"])
        return judge_flight(folder / "flips.tlog", settings).result

    def forget():
        methods.user_methods.clear()
        plugins.loaded_specs.clear()

    yield flown
    forget()


def rate_cell(flight):
    return next(row[3] for row in answer_table(flight).rows if "mine" in row[0])


def test_a_sound_routine_is_not_set_against_a_better_step_unsaid(fly):
    answer = fly("dcm_normalize_taylor").firmware
    needed = answer.methods["taylor"].lowest_loop_rate_hz
    assert answer.recipe.step == "second-order"
    words = f"Your mine, with a first-order step, needs {needed:g} Hz or more. Try --step second-order."
    assert words in answer.text
    assert "Your mine stays under 1° too." in fly("dcm_normalize_taylor", step="second-order").firmware.text


def test_fixed_point_gets_a_range_that_holds_at_both_ends(fly):
    flight = fly("q14", step="second-order", loop_rate=3200)
    mine = flight.firmware.methods["mine"]
    lowest, highest = mine.lowest_loop_rate_hz, mine.highest_loop_rate_hz
    assert mine.added_error_worst_case_deg > 1 and lowest < highest < 3200
    assert f"only from {lowest:g} Hz to {highest:g} Hz: a faster loop makes it worse" in flight.firmware.text
    assert rate_cell(flight) == f"{lowest:g}-{highest:g} Hz"
    for rate in (lowest, highest):
        there = fly("q14", step="second-order", loop_rate=rate).firmware.methods["mine"]
        assert there.added_error_worst_case_deg < 1
        assert (there.lowest_loop_rate_hz, there.highest_loop_rate_hz) == (lowest, highest)


def test_fixed_point_that_passes_nowhere_has_one_best_rate_whatever_the_loop(fly):
    found = [fly("q14", loop_rate=rate).firmware.methods["mine"] for rate in (400, 700, 2000, 3200)]
    assert {(mine.lowest_loop_rate_hz, mine.is_broken) for mine in found} == {(None, False)}
    (best,) = {mine.best_loop_rate_hz for mine in found}
    assert 400 < best < 2000


@pytest.mark.parametrize("symbol", ["skews", "forgets", "idles"])
def test_a_broken_routine_is_never_told_to_fly_faster(fly, symbol):
    flight = fly(symbol, loop_rate=400)
    mine, line = flight.firmware.methods["mine"], flight.firmware.details[0]
    assert (mine.is_broken, mine.lowest_loop_rate_hz, mine.best_loop_rate_hz) == (True, None, None)
    assert "so it is broken" in line and "Hz" not in line and rate_cell(flight) == "broken"
