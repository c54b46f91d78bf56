import pytest
from PyQt5 import sip

from groundstation.analysis.running import RunningAnswer
from groundstation.live import station
from groundstation.live.station import Station
from groundstation.replay.replay import Replay
from groundstation.session.health import is_stale
from groundstation.session.settings import Settings
from groundstation.simulator import Aircraft, Faults, Flight, write_tlog
from groundstation.ui import sounds
from groundstation.ui.window import MainWindow
from tests.ui.driver import Operator


@pytest.fixture(autouse=True)
def played(monkeypatch):
    """The sounds that would have reached the speaker."""
    waves = []
    monkeypatch.setattr(sounds, "play_wave", lambda wave: not waves.append(wave))
    return waves


@pytest.fixture
def with_answers():
    """Asked for by the tests that read the answer."""


@pytest.fixture(autouse=True)
def without_answers(request, monkeypatch):
    """Working the answer out would take most of the time of every other test."""
    if "with_answers" not in request.fixturenames:
        monkeypatch.setattr(Replay, "_answer", lambda _: None)
        monkeypatch.setattr(RunningAnswer, "take", lambda *_: None)


@pytest.fixture
def open_window(qtbot):
    """Opens a window, and fails the test if that reported a fault which the test did not expect."""
    operators = []

    def open_window(source=None, **options):
        operators.append(Operator(qtbot, MainWindow(source, **options)))
        return operators[-1]

    yield open_window
    for operator in operators:
        operator.window.quit()
        operator.window.drop_source()
        operator.window.custody.close()
        sip.delete(operator.window)
    assert not [text for operator in operators for text in operator.said if text.startswith("Fault")]


@pytest.fixture
def live(open_window, monkeypatch):
    """A window on a live source whose aircraft moves only when the test says `fly`.

    Its data goes stale only after `fall_silent`: on a busy machine, two steps can be seconds apart.
    """

    def live(scenario="turns", record=False, method="exact", loop_rate=None, **flight):
        operator = open_window(
            Station.fed("test link", Settings(method=method, loop_rate=loop_rate), record=record)
        )
        operator.aircraft = Aircraft(Flight(scenario, **flight))
        monkeypatch.setattr(station, "is_stale", lambda *facts: operator.is_silent and is_stale(*facts))
        return operator

    return live


@pytest.fixture(scope="session")
def demo_log(tmp_path_factory):
    """Stepped once a sample, taylor diverges at about 13 s, and the aircraft reboots at 30 s."""
    path = tmp_path_factory.mktemp("logs") / "demo flight.tlog"
    with path.open("wb") as file:
        write_tlog(Flight("demo", faults=Faults(reboots=(30,))), file, 50)
    return path


@pytest.fixture
def replay(open_window, demo_log):
    """A window on a loaded log, paused at a time."""

    def replay(at=20.0, path=demo_log, **overrides):
        source = Replay(path, {"loop_rate": "off", **overrides} if path == demo_log else overrides)
        source.playing = False
        operator = open_window(source)
        operator.wait(lambda: source.progress is None)
        source.seek(at)
        operator.settle()
        return operator

    return replay
