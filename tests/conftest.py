import os
import signal
from collections import Counter
from pathlib import Path

import platformdirs
import pytest
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

# A shell starts background jobs with Ctrl-C ignored, and the programs under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
# So does nohup with the hang-up. An empty handler shields this process alike, and is not inherited.
for name in ("SIGHUP", "SIGQUIT"):
    if (number := getattr(signal, name, None)) and signal.getsignal(number) == signal.SIG_IGN:
        signal.signal(number, lambda *_: None)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

FLIGHT_LOGS = Path(os.environ.get("FLIGHT_LOGS", Path(__file__).parents[2] / "shared" / "logs"))
NO_FLIGHTS = f"needs the reference flights, which are not in {FLIGHT_LOGS}. Set FLIGHT_LOGS to their folder"


@pytest.hookimpl(trylast=True)
def pytest_unconfigure(config):
    """After pytest's own last line, so that a run which left tests out does not pass for a whole one."""
    if (reporter := config.pluginmanager.get_plugin("terminalreporter")) and not hasattr(
        config, "workerinput"
    ):
        reasons = Counter(
            report.longrepr[2].removeprefix("Skipped: ") for report in reporter.stats.get("skipped", ())
        )
        for reason, count in reasons.most_common():
            reporter.write_line(
                f"{count} test{'s were' if count > 1 else ' was'} NOT RUN: {reason}.", yellow=True, bold=True
            )


@pytest.fixture(scope="session")
def flight_logs():
    """The folder of real and SITL flights, which is too large to live in the repository."""
    if not FLIGHT_LOGS.is_dir():
        pytest.skip(NO_FLIGHTS)
    return FLIGHT_LOGS


@pytest.fixture(autouse=True)
def scratch_user_folders(tmp_path_factory, monkeypatch):
    """Keep recordings and settings out of the real user's folders."""
    home = tmp_path_factory.mktemp("home")
    for kind in ("DATA", "CONFIG", "STATE"):
        monkeypatch.setenv(f"XDG_{kind}_HOME", str(home / kind.lower()))
    for folder in ("APPDATA", "LOCAL_APPDATA"):
        monkeypatch.setenv(f"WIN_PD_OVERRIDE_{folder}", str(home / "data"))
    assert platformdirs.user_data_path().is_relative_to(home), "platformdirs is too old to be redirected"
