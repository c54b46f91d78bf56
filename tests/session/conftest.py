import pytest

from tests.support.streams import analysed, as_tlog


@pytest.fixture
def analyse(tmp_path):
    """Gives the summary and the rows of a log that holds these frames."""

    def run(frames, **overrides):
        (tmp_path / "frames.tlog").write_bytes(as_tlog(frames))
        return analysed(tmp_path / "frames.tlog", **overrides)

    return run
