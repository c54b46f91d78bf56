import pytest

from cy_core.normalizers.costs import cost_of, measured


def test_a_cost_is_the_step_and_the_normalizer_as_a_share_of_the_loop():
    avr = measured()["atmega2560"]
    cycles = avr["normalizers"]["sqrt3"]["mean"] + avr["steps"]["second-order"]["mean"]
    cost = cost_of("sqrt3", "second-order")["atmega2560"]
    assert (cost.amount, cost.unit) == (cycles, "cycles")
    assert cost.share(400) == pytest.approx(cycles / 40_000)
    assert cost_of("exact") is cost_of("mine") is None


def test_a_quaternion_costs_its_own_step_and_its_matrix_if_that_is_wanted():
    for key, processor in measured().items():
        step, matrix = (processor["quaternion"][part]["mean"] for part in ("step", "matrix"))
        assert cost_of("quaternion")[key].amount == cost_of("quaternion", "exact")[key].amount == step
        assert cost_of("quaternion", with_matrix=True)[key].amount == step + matrix
