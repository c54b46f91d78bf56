import pytest

from tests.fuzz.driver import run_case


@pytest.mark.parametrize("first", [0, 25])
def test_damaged_flights_keep_every_invariant(first, tmp_path):
    for seed in range(first, first + 25):
        run_case(seed, tmp_path)
