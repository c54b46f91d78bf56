"""Whatever window.json holds, the window opens, and keeps every setting that is sound."""

import json
from dataclasses import asdict

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from groundstation.ui.panels.matrix import MatrixNumbers
from groundstation.ui.plots.charts import CHARTS
from groundstation.ui.preferences import Preferences, plots_in, preferences_path

REUSES_FIXTURES = {"suppress_health_check": [HealthCheck.function_scoped_fixture, HealthCheck.too_slow]}
LEAVES = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5)
ANYTHING = st.recursive(
    LEAVES,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=8,
)
DOCKS = st.sampled_from([*CHARTS, "from a later release"]).map(lambda title: ["dock", title, {}])


def splitters(parts):
    def sized(kind, contents, sizes):
        return [kind, contents, {"sizes": sizes[: len(contents)]}]

    sizes = st.lists(st.integers(0, 32767), min_size=3, max_size=3)
    return st.builds(sized, st.sampled_from(["vertical", "horizontal"]), st.lists(parts, max_size=3), sizes)


TABS = st.builds(
    lambda docks, index: ["tab", docks, {"index": index}], st.lists(DOCKS, max_size=2), st.integers(0, 1)
)
LAYOUTS = splitters(st.recursive(DOCKS | TABS, splitters, max_leaves=3))


def loaded(content):
    preferences_path().parent.mkdir(parents=True, exist_ok=True)
    preferences_path().write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
    return Preferences.load()


@pytest.mark.parametrize(
    "stored", [b"", b"\xff\x00{", b"[]", b"[" * 100_000, {"format": 99, "theme": "light"}], ids=range(5)
)
def test_a_file_that_is_not_ours_gives_the_defaults(stored):
    assert loaded(stored) == Preferences()


def test_a_file_of_a_later_release_is_never_overwritten(open_window, caplog):
    later = b'{"format": 2, "theme": "sepia", "panels": ["new"]}'
    loaded(later)
    operator = open_window()
    operator.press("Ctrl+T", "Ctrl+Q")
    assert preferences_path().read_bytes() == later
    assert "a later release" in caplog.text


@settings(max_examples=40, **REUSES_FIXTURES)
@given(st.dictionaries(st.sampled_from([*asdict(Preferences()), "hidden_charts"]), ANYTHING, max_size=5))
def test_a_damaged_setting_spoils_no_other_and_all_that_is_loaded_is_saved(stored):
    chosen = loaded({**stored, "format": 1, "tilt_limit": 7.5})
    assert chosen.tilt_limit == 7.5
    for name, usual in asdict(Preferences()).items():
        value = getattr(chosen, name)
        assert name in ("tilt_limit", "plot_layout", "shows_matrix") or value in (usual, stored.get(name))
        assert usual is None or type(value) is type(usual) or (type(value), type(usual)) == (int, float)
    chosen.save()
    assert Preferences.load() == chosen


def test_any_layout_that_loads_is_shown_with_each_of_its_plots(replay):
    operator = replay()

    @settings(max_examples=15, **REUSES_FIXTURES)
    @given(LAYOUTS)
    def check(layout):
        if loaded({"format": 1, "plot_layout": layout}).plot_layout is not None:
            operator.board.docks.arrange(layout)
            operator.settle()
            assert set(plots_in(operator.view.preferences.plot_layout)) == set(plots_in(layout)) & set(CHARTS)

    check()


def test_a_file_of_version_1_keeps_its_settings(replay):
    stored = {
        "theme": "light",
        "span_s": 40.0,
        "orthogonality_limit": 1e-6,
        "tilt_limit": 5,
        "listen_only": True,
    }
    stored |= {
        "hidden_lanes": ["none"],
        "recent_links": ["COM3,57600"],
        "columns": [600, 700],
        "rows": [200, 400],
    }
    chosen = loaded({"format": 1, "hidden_charts": ["Yaw", "Heading error"], **stored})
    assert {name: getattr(chosen, name) for name in stored} == stored
    operator = replay()
    assert list(operator.plots) == ["Roll", "Pitch", "Orthogonality error", "Tilt error", "Body rate"]
    assert operator.panel(MatrixNumbers).isVisible()
