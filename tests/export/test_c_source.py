import ctypes
import re
import shutil
import subprocess

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.spatial.transform import Rotation

from cy_core import NORMALIZERS, normalize
from cy_core.estimator.settings import STEPS
from cy_core.normalizers import methods
from groundstation import plugins
from groundstation.cli.export_c import export_c
from groundstation.export.c_source import c_source, normalizer_symbol, step_symbol
from groundstation.export.cython_to_c import translate
from tests.support.oracles import noisy_rotations, skew

STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wdouble-promotion", "-Wshadow", "-Werror"]
COMPILERS = {
    "clang": [],
    "avr-gcc": ["-mmcu=atmega2560"],
    "arm-none-eabi-gcc": ["-mcpu=cortex-m4", "-mthumb", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard"],
}


def need(compiler):
    if not shutil.which(compiler):
        pytest.skip(f"needs the compiler {compiler}")


def built(library, sources, *flags):
    need("cc")
    subprocess.run(
        [
            "cc",
            *STRICT,
            "-O2",
            "-ffp-contract=off",
            *flags,
            "-shared",
            "-fPIC",
            "-o",
            library,
            *sources,
            "-lm",
        ],
        check=True,
    )
    return library


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """A file for each normalizer, of which the first three have a step each, and the quaternion's."""
    folder = tmp_path_factory.mktemp("c")
    for method, step in zip(NORMALIZERS, [*STEPS, *[None] * len(NORMALIZERS)], strict=False):
        (folder / f"{method}.c").write_text(c_source(method, step), encoding="ascii")
    (folder / "quaternion.c").write_text(c_source("quaternion"), encoding="ascii")
    return sorted(folder.iterdir())


@pytest.fixture(scope="module")
def library(sources, tmp_path_factory):
    return built(tmp_path_factory.mktemp("lib") / "all.so", sources)


def called(library, symbol, matrices, turns=None):
    results, routine = matrices.copy(), ctypes.CDLL(str(library))[symbol]
    for i, matrix in enumerate(results):
        routine(matrix.ctypes, *([] if turns is None else [turns[i].ctypes]))
    return results


@pytest.mark.parametrize("method", NORMALIZERS)
def test_the_routine_gives_the_bits_of_the_float32_kernel(library, method):
    odd = [np.zeros((3, 3)), np.ones((3, 3)), -np.eye(3), np.diag([1, -1, -1]), np.diag([1, 1, np.nan])]
    odd += [1e-20 * np.eye(3), 1e9 * np.eye(3), np.diag([np.inf, 1, 1])]
    noisy = [noisy_rotations(300, noise) for noise in (0, 1e-4, 0.01, 0.2, 3)]
    matrices = np.concatenate([odd, *noisy]).astype(np.float32)
    ours, expected = called(library, normalizer_symbol(method), matrices), normalize(matrices, method)
    np.testing.assert_array_equal(np.isnan(ours), np.isnan(expected))
    assert ours[~np.isnan(ours)].tobytes() == expected[~np.isnan(ours)].tobytes()


@pytest.mark.parametrize("step", STEPS)
def test_each_step_is_its_formula(library, step):
    matrices = noisy_rotations(50, 0).astype(np.float32)
    turns = (np.random.default_rng(0).normal(size=(50, 3)) * np.geomspace(1e-3, 1, 50)[:, None]).astype("f4")
    first = np.array([skew(turn) for turn in turns])
    turned = {
        "first-order": np.eye(3) + first,
        "second-order": np.eye(3) + first + first @ first / 2,
        "exact": Rotation.from_rotvec(turns).as_matrix(),
    }
    result = called(library, step_symbol(step), matrices, turns)
    np.testing.assert_allclose(result, matrices @ turned[step], atol=2e-6)


def test_the_quaternions_step_and_matrix_are_scipys(library):
    random = np.random.default_rng(0)
    attitudes = Rotation.from_quat(random.normal(size=(200, 4)))
    turns = (random.normal(size=(200, 3)) * np.geomspace(1e-4, 2, 200)[:, None]).astype("f4")
    scalar_first = np.roll(attitudes.as_quat(), 1, axis=1).astype("f4")
    stepped, matrices = (
        called(library, "dcm_step_quaternion", scalar_first, turns),
        np.empty((200, 3, 3), "f4"),
    )
    called(library, "dcm_quaternion_to_matrix", stepped, matrices)
    angles = np.linalg.norm(turns, axis=1, keepdims=True)
    expected = attitudes * Rotation.from_rotvec(turns / angles * 2 * np.arctan(angles / 2))
    np.testing.assert_allclose(np.roll(stepped, -1, axis=1), expected.as_quat(), atol=1e-6)
    np.testing.assert_allclose(matrices, expected.as_matrix(), atol=2e-6)


@pytest.mark.parametrize("start", [[0, 0, 0, 0], [np.nan, 0, 0, 0], [np.inf, 0, 0, 0]])
def test_a_quaternion_with_no_answer_is_nan(library, start):
    turn = np.full((1, 3), 0.01, "f4")
    assert np.isnan(called(library, "dcm_step_quaternion", np.array([start], "f4"), turn)).all()


def test_without_its_check_a_routine_keeps_the_bits_of_a_sound_matrix(sources, tmp_path):
    library = built(tmp_path / "fast.so", [sources[0].with_name("sqrt3.c")], "-DDCM_UNCHECKED")
    matrices = noisy_rotations(100, 0.01).astype(np.float32)
    matrices[0, 2] = np.nan
    result = called(library, "dcm_normalize_sqrt3", matrices)
    assert result[1:].tobytes() == normalize(matrices[1:], "sqrt3").tobytes()
    assert np.isfinite(result[0]).all()


@pytest.mark.parametrize("compiler", COMPILERS)
def test_it_compiles_without_a_warning_and_calls_only_float_functions(compiler, sources, tmp_path):
    need(compiler)
    subprocess.run([compiler, *COMPILERS[compiler], *STRICT, "-O1", "-c", *sources], cwd=tmp_path, check=True)
    if compiler == "arm-none-eabi-gcc":  # where a double would be a call too
        listing = subprocess.check_output(["arm-none-eabi-nm", "-u", *tmp_path.glob("*.o")], text=True)
        assert set(re.findall(r" U (\w+)", listing)) == {"sqrtf", "sinf", "cosf"}


def test_it_loads_as_a_normalizer(library):
    matrices = noisy_rotations(20, 0.01).astype(np.float32)
    try:
        plugins.load_normalizers([f"mine={library}:dcm_normalize_gram_schmidt"])
        assert normalize(matrices, "mine").tobytes() == normalize(matrices, "gram-schmidt").tobytes()
    finally:
        methods.user_methods.clear()
        plugins.loaded_specs.clear()


def test_the_command_prints_it_and_names_what_it_cannot_export():
    def run(*arguments):
        return CliRunner().invoke(export_c, arguments)

    assert run("Gram_Schmidt").stdout == c_source("gram-schmidt")
    assert "void dcm_step_second_order(" in run("taylor", "--step", "second-order").stdout
    assert run("quaternion").stdout == c_source("quaternion", "exact")
    for arguments, cure in {
        ("tayler",): "Did you mean taylor?",
        ("exact",): "--step exact",
        ("quaternion", "--step", "exact"): "leave out --step",
        ("taylor", "--step", "third"): "choose first-order",
    }.items():
        refused = run(*arguments)
        assert (refused.exit_code, refused.stdout) == (2, "")
        assert cure in refused.stderr


def test_a_kernel_that_cannot_be_translated_is_refused():
    with pytest.raises(ValueError, match=r"cannot be translated to C: a \*\* 2"):
        translate("cdef inline real squared(real a) noexcept nogil:\n    return a ** 2\n", ["squared"])
