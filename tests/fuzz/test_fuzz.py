import pytest

from tests.fuzz.driver import CHECKS, run_case


@pytest.mark.parametrize("name", CHECKS)
def test_damaged_input_keeps_every_invariant(name, tmp_path):
    for seed in range(25):
        run_case(name, seed, tmp_path)
