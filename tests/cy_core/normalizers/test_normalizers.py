import importlib.machinery

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.spatial.transform import Rotation

from cy_core import METHODS, NORMALIZERS, normalize, orthogonality_error
from cy_core.normalizers import lanes32, lanes64
from cy_core.normalizers.measures import euler_angles
from tests.support.oracles import ORACLES, noisy_rotations, skew

MENDERS = [name for name in NORMALIZERS if name != "none"]
EXACT_MENDERS = ["rotation", "bisector", "gram-schmidt", "polar"]


def test_the_methods_are_in_the_order_of_their_keys_and_compiled():
    assert (*ORACLES, "exact", "quaternion") == METHODS
    assert tuple(ORACLES) == NORMALIZERS
    for module in (lanes32, lanes64):
        assert module.__file__.endswith(tuple(importlib.machinery.EXTENSION_SUFFIXES))


@pytest.mark.parametrize("method", NORMALIZERS)
@pytest.mark.parametrize("noise", [0, 0.01, 0.15])
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-12), (np.float32, 3e-6)])
def test_each_agrees_with_numpy_and_scipy(method, noise, dtype, tolerance):
    matrices = noisy_rotations(101, noise).astype(dtype)
    result = normalize(matrices, method)
    assert result.dtype == dtype
    expected = [ORACLES[method](matrix.astype(float)) for matrix in matrices]
    np.testing.assert_allclose(result, expected, atol=tolerance, rtol=0)


@pytest.mark.parametrize("method", MENDERS)
def test_float32_is_computed_in_float32(method):
    matrices = noisy_rotations(200, 0.01).astype(np.float32)
    rounded_once = normalize(matrices.astype(float), method).astype(np.float32)
    assert (normalize(matrices, method) != rounded_once).mean() > 0.1


@pytest.mark.parametrize("method", NORMALIZERS)
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("noise", [0, 0.01, 0.1, 1])
def test_a_matrix_gets_the_same_bits_alone_and_in_a_stack(method, dtype, noise):
    matrices = noisy_rotations(77, noise).astype(dtype)
    matrices[5], matrices[40, 1], matrices[41] = np.nan, 0, -matrices[41]
    alone = [normalize(m, method) for m in matrices]
    np.testing.assert_array_equal(normalize(matrices, method), alone)
    np.testing.assert_array_equal(normalize(matrices, method, out=matrices), alone)


@pytest.mark.parametrize("roll", [0, 1e-9, 90 - 1e-9, 90, 90 + 1e-9, 180 - 1e-7, 180, -90])
@pytest.mark.parametrize("pitch", [0, 45, 90, -90])
def test_rotation_equals_bisector_level_on_knife_edge_and_inverted(roll, pitch):
    angles = [[yaw, pitch, roll] for yaw in range(0, 360, 15)]
    exact = Rotation.from_euler("ZYX", angles, degrees=True).as_matrix()
    np.testing.assert_allclose(normalize(exact, "rotation"), exact, atol=1e-14)
    skewed = np.array([[1.1, 0.1, 0], [0.05, 0.9, 0], [0, 0, 1]]) @ exact
    np.testing.assert_allclose(normalize(skewed, "rotation"), normalize(skewed, "bisector"), atol=3e-14)


def test_rotation_takes_its_own_route_to_the_same_map():
    matrices = noisy_rotations(2000, 0.01)
    by_rotation, by_bisector = normalize(matrices, "rotation"), normalize(matrices, "bisector")
    assert 0 < abs(by_rotation - by_bisector).max() < 3e-14


@given(arrays(float, (3, 3), elements=st.floats(-2, 2)), st.sampled_from(EXACT_MENDERS))
def test_the_exact_ones_give_a_rotation_or_nan_for_any_matrix(matrix, method):
    result = normalize(matrix, method)
    if np.linalg.svd(matrix)[1][-1] > 1e-3 and np.linalg.det(matrix) > 0:
        assert orthogonality_error(result) < 1e-9
    assert np.isnan(result).all() or np.linalg.det(result) > 0


@pytest.mark.parametrize("stretch", [1e-30, 1e-3, 1, 1e3, 1e30])
def test_polar_converges_from_far_away(stretch):
    left, right = noisy_rotations(50, 0, seed=1), noisy_rotations(50, 0, seed=2)
    matrices = stretch * left @ np.diag([30, 1, 0.03]) @ right
    np.testing.assert_allclose(normalize(matrices, "polar"), left @ right, atol=1e-12)


def test_polar_has_no_answer_for_a_mirror_image():
    assert np.isnan(normalize(np.diag([1.0, 1, -1]), "polar")).all()


@pytest.mark.parametrize("method", MENDERS)
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_no_answer_is_nan(method, dtype):
    x, z = np.array([0.1, 0.7, 0.3]), [0, 0, 1]
    hopeless = [np.zeros((3, 3)), [x, 0 * x, z], [0 * x, x, z], [x, x, z], [x, -x, z], [x, 3 * x, z]]
    for cell in range(9):
        for value in (np.nan, np.inf, -np.inf):
            hopeless.append(np.eye(3))
            hopeless[-1].flat[cell] = value
    assert np.isnan(normalize(np.array(hopeless, dtype), method)).all()


def worst_error(method, angle):
    matrix, step, errors = np.eye(3), np.eye(3) + skew(np.full(3, angle / np.sqrt(3))), []
    for _ in range(300):
        with np.errstate(all="ignore"):
            matrix = normalize(matrix @ step, method)
        errors.append(orthogonality_error(matrix))
    return np.max(errors)


@pytest.mark.parametrize(
    ("method", "errors"),
    [
        ("taylor", {0.01: 1.5e-8, 0.1: 2.9e-4, 0.5: 0.14, 1.0: 1.1, 1.2: 12}),
        ("sqrt3", {0.01: 3.1e-9, 0.1: 3.1e-5, 0.5: 0.017, 1.0: 0.19}),
        ("sqrt2", {0.01: 3.1e-9, 0.1: 3.1e-5, 0.5: 0.017, 1.0: 0.19}),
    ],
)
def test_the_table_of_failures(method, errors):
    assert {angle: worst_error(method, angle) for angle in errors} == pytest.approx(errors, rel=0.05)
    assert not worst_error(method, 2.0) < 1
    assert not worst_error(method, 1.2) < 1


@pytest.mark.parametrize("method", ["bisector", "polar"])
def test_bisector_and_polar_never_fail(method):
    assert max(worst_error(method, angle) for angle in (0.01, 0.1, 0.5, 1.0, 1.2, 2.0)) < 1e-14


def test_any_shape_layout_and_output_array():
    stack = noisy_rotations(48, 0.01)
    expected = normalize(stack, "sqrt3")
    for view in (lambda a: a.reshape(2, 24, 3, 3), lambda a: a[::-2], np.asfortranarray, lambda a: a[:0]):
        np.testing.assert_array_equal(normalize(view(stack), "sqrt3"), view(expected))
    np.testing.assert_array_equal(normalize(stack.astype(">f8"), "sqrt3"), expected)
    np.testing.assert_array_equal(normalize(np.eye(3, dtype=int).tolist(), "sqrt3"), np.eye(3))

    strided = np.empty((96, 3, 3))[::2]
    assert normalize(stack, "sqrt3", out=strided) is strided
    np.testing.assert_array_equal(strided, expected)
    shifted = stack.copy()
    normalize(shifted[:-1], "sqrt3", out=shifted[1:])
    np.testing.assert_array_equal(shifted[1:], expected[:-1])
    normalize(stack, "sqrt3", out=stack)
    np.testing.assert_array_equal(stack, expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.eye(3), "svd"), "choose taylor"),
        ((np.eye(3), "exact"), "not a normalizer"),
        ((np.eye(4), "polar"), r"give \(3, 3\)"),
        ((np.zeros(3), "polar"), r"give \(3, 3\)"),
        ((np.eye(3), "polar", np.eye(3, dtype=np.float32)), "out must be a float64"),
        ((np.eye(3), "polar", np.broadcast_to(0.0, (3, 3))), "read-only"),
    ],
)
def test_bad_arguments_name_the_cure(arguments, message):
    with pytest.raises(ValueError, match=message):
        normalize(*arguments)


def test_orthogonality_error_is_the_frobenius_norm():
    stack = noisy_rotations(60, 0.2).reshape(3, 20, 3, 3)
    expected = np.linalg.norm(stack @ stack.swapaxes(-1, -2) - np.eye(3), axis=(-1, -2))
    np.testing.assert_allclose(orthogonality_error(stack), expected, rtol=1e-12)
    assert isinstance(orthogonality_error(np.eye(3)), float)


def test_euler_angles_rebuild_the_matrix_even_when_vertical():
    vertical = Rotation.from_euler("ZYX", [[30, 90, 10], [-100, -90, 50]], degrees=True).as_matrix()
    matrices = np.concatenate([noisy_rotations(100, 0), vertical])
    rebuilt = Rotation.from_euler("ZYX", euler_angles(matrices)[:, ::-1]).as_matrix()
    np.testing.assert_allclose(rebuilt, matrices, atol=1e-12)
