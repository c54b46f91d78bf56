"""The kernels and the filter, on one thread, beside SciPy, a plain copy and VQF."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from scipy.spatial.transform import Rotation
from vqf import VQF

from benchmarks.flights import imu_samples
from benchmarks.results import Result, best_times
from cy_core import METHODS, NORMALIZERS, estimate, normalize
from groundstation.simulator import Flight
from tests.support.oracles import noisy_rotations
from tests.support.scoring import simulated

MATRICES = 100_000
RATE = 200


def normalizers() -> Iterator[Result]:
    matrices = noisy_rotations(MATRICES, 0.01)
    in_ns = 1e9 / MATRICES
    scipy = in_ns * best_times(lambda: Rotation.from_matrix(matrices).as_matrix(), tries=3)[0]
    for method in NORMALIZERS:
        ours, copy = (
            in_ns * time for time in best_times(partial(normalize, matrices, method), matrices.copy, tries=25)
        )
        factor = 40 if method == "polar" else 150
        yield Result(
            f"normalize {method}", ours, "ns", "SciPy", scipy, f"≤ 1/{factor}", ours * factor <= scipy
        )
        if method in ("taylor", "bisector"):
            yield Result(f"normalize {method}", ours, "ns", "a copy", copy, "≤ 3", ours <= 3 * copy)


def by_vqf(*sensors: object) -> None:
    VQF(1 / RATE).updateBatch(*sensors)


def lanes() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        samples = imu_samples(simulated(Path(folder), Flight("flips", rate=RATE, vibration=1), 250))
    # Ten lanes' result for the whole flight is 36 MB of new memory, which the system has to clear first.
    for span_s, tries in (250, 25), (20, 200):
        part = [values[: span_s * RATE] for values in samples]
        jobs = (
            partial(estimate, *part),
            partial(estimate, *part, methods=METHODS),
            partial(by_vqf, *part[1:]),
        )
        one, ten, vqf = (1e9 * time / len(part[0]) for time in best_times(*jobs, tries=tries))
        yield Result(f"estimate, one lane, {span_s} s", one, "ns", "VQF", vqf, "≤ 1/2", 2 * one <= vqf)
        yield Result(f"estimate, ten lanes, {span_s} s", ten, "ns", "VQF", vqf, "≤ 1", ten <= vqf)


def run() -> list[Result]:
    return [*normalizers(), *lanes()]
