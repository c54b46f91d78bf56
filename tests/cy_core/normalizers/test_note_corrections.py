"""Each misprint of the AeroQuad note fails as printed, and agrees with the kernels once corrected."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cy_core import normalize, orthogonality_error
from tests.support.oracles import noisy_rotations, taylor, unit

MATRICES = noisy_rotations(300, 0.01)


def about(axis, cosine, sine, top_right_sign=1):
    """Equations 31 and 32."""
    x, y, z = axis
    cross = np.array([[0, -z, top_right_sign * y], [z, 0, -x], [-y, x, 0]])
    return cosine * np.eye(3) + sine * cross + (1 - cosine) * np.outer(axis, axis)


def section_4(m, divide_axis=True, transpose=True, bottom_left=0, top_right_sign=1):
    z = unit(np.cross(m[0], m[1]))
    sine = np.sqrt(1 - z[2] ** 2)
    axis = np.array([z[1], -z[0], 0]) / (sine if divide_axis else 1)
    tilt = about(axis, z[2], sine, top_right_sign)
    north, east, _ = tilt @ unit(m[0] + m[1])
    tilt[2, 0] = tilt[2, bottom_left]
    product = tilt.T @ Rotation.from_euler("z", np.arctan2(east, north) - np.pi / 4).as_matrix()
    return product.T if transpose else product


def section_5(m, swap=False):
    z, v = unit(np.cross(m[0], m[1])), unit(m[0] + m[1])
    half = v / np.sqrt(2)
    a, b = np.cross(z, half), (z @ (v - half)) * z + half
    return np.array([b + a, b - a, z] if swap else [b - a, b + a, z])


def test_equations_1_to_3_need_a_negative_error():
    printed = np.array([taylor(m, sign=+1) for m in MATRICES])
    skews = [np.einsum("ni,ni->n", stack[:, 0], stack[:, 1]) for stack in (MATRICES, printed)]
    assert np.median(skews[1] / skews[0]) == pytest.approx(2, abs=0.05)
    assert np.median(orthogonality_error(printed)) == pytest.approx(2.7e-2, rel=0.2)
    assert np.median(orthogonality_error(normalize(MATRICES, "taylor"))) < 1e-3


def test_both_rows_are_updated_from_the_old_ones():
    result = normalize(np.array([[0.9, 0.3, 0], [0.3, 0.9, 0], [0, 0, 1]]), "taylor")
    assert result[0, 1] == result[1, 0] != 0


def test_section_4_corrected_is_the_rotation_kernel():
    np.testing.assert_allclose([section_4(m) for m in MATRICES], normalize(MATRICES, "rotation"), atol=1e-11)


@pytest.mark.parametrize(
    "misprint",
    [{"divide_axis": False}, {"bottom_left": 1}, {"top_right_sign": -1}],
    ids=["13-17", "29", "32"],
)
def test_section_4_as_printed_is_no_rotation(misprint):
    assert np.median(orthogonality_error(np.array([section_4(m, **misprint) for m in MATRICES]))) > 0.1


def test_equation_26_gives_the_transpose():
    printed = np.array([section_4(m, transpose=False) for m in MATRICES])
    np.testing.assert_allclose(printed.swapaxes(1, 2), normalize(MATRICES, "rotation"), atol=1e-11)
    assert np.median(abs(printed - MATRICES).max(axis=(1, 2))) > 0.5


def test_equations_38_and_39_give_a_mirror_image():
    np.testing.assert_allclose(np.linalg.det([section_5(m, swap=True) for m in MATRICES]), -1)
    np.testing.assert_allclose(np.linalg.det(normalize(MATRICES, "bisector")), 1)


def test_c_of_equation_46_is_zero_so_the_kernel_leaves_it_out():
    np.testing.assert_allclose([section_5(m) for m in MATRICES], normalize(MATRICES, "bisector"), atol=1e-14)
