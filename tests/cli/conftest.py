import itertools
from contextlib import ExitStack, closing

import pytest

from tests.support.running import Program, Vehicle


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def start(tmp_path, cleanup):
    numbers = itertools.count()

    def start_program(*arguments, **options):
        return cleanup.enter_context(
            closing(Program(tmp_path / f"run{next(numbers)}", *arguments, **options))
        )

    return start_program


@pytest.fixture
def fly(cleanup):
    return lambda flight, port: cleanup.enter_context(closing(Vehicle(flight, port)))
