import itertools

import pytest

from groundstation.logs.formats import open_log


@pytest.fixture
def saved(tmp_path):
    """Writes bytes to a file, by default one whose name says nothing of its format."""
    numbers = itertools.count()

    def save(data, name=None):
        path = tmp_path / (name or f"flight-{next(numbers)}")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
        return path

    return save


@pytest.fixture
def opened(saved):
    return lambda data: open_log(saved(data))
