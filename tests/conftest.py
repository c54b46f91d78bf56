import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

# A shell starts background jobs with Ctrl-C ignored, and the programs under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

FLIGHT_LOGS = Path(os.environ.get("FLIGHT_LOGS", Path(__file__).parents[2] / "shared" / "logs"))


@pytest.fixture(scope="session")
def flight_logs():
    """The folder of real and SITL flights, which is too large to live in the repository."""
    if not FLIGHT_LOGS.is_dir():
        pytest.skip("the reference flights are absent: set FLIGHT_LOGS to their folder")
    return FLIGHT_LOGS


@pytest.fixture(autouse=True)
def scratch_user_folders(tmp_path_factory, monkeypatch):
    """Keep recordings and settings out of the real user's folders."""
    home = tmp_path_factory.mktemp("home")
    for kind in ("DATA", "CONFIG", "STATE"):
        monkeypatch.setenv(f"XDG_{kind}_HOME", str(home / kind.lower()))
