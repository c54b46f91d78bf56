import pytest

from tests.fuzz.driver import run_case


@pytest.mark.parametrize("first", range(0, 120, 40))
def test_damaged_flights_keep_every_invariant(first, tmp_path):
    for seed in range(first, first + 40):
        run_case(seed, tmp_path)
