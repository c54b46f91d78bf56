"""What the exported routines cost on the processors that people fly. It writes the core's costs.json.

It needs unicorn, and Debian's gcc-avr, avr-libc, simavr, gcc-arm-none-eabi and libnewlib-arm-none-eabi.
"""

import importlib.util
import json
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from benchmarks.processors import ARM, AVR, FLAGS, TOOLS, Calls, on_atmega2560, on_cortex_m4f, version_of
from benchmarks.results import Result
from cy_core import NORMALIZERS, normalize
from cy_core.estimator.settings import STEPS
from cy_core.normalizers import costs
from groundstation.export.c_source import (
    QUATERNION,
    QUATERNION_STEP,
    QUATERNION_TO_MATRIX,
    c_source,
    normalizer_symbol,
    step_symbol,
)

Machine = Callable[[str, str, NDArray[np.float32]], Calls]

CALLS = 64
SMALLEST_TURN, LARGEST_TURN = 0.001, 0.05  # radians in a step: at 400 Hz, from 23 to 1,150°/s

MACHINES: dict[str, tuple[Machine, str, dict[str, Any]]] = {
    "atmega2560": (on_atmega2560, AVR[0], {"name": "ATmega2560", "clock_hz": 16_000_000, "unit": "cycles"}),
    "cortex-m4f": (
        on_cortex_m4f,
        ARM[0],
        {"name": "Cortex-M4F", "clock_hz": 168_000_000, "unit": "instructions"},
    ),
}

# A routine of each operation, to tell what a square root costs beside the others.
OPERATIONS = {
    "nothing": "m[1]",
    "add": "m[1] + m[2]",
    "multiply": "m[1] * m[2]",
    "divide": "m[1] / m[2]",
    "square root": "sqrtf(m[1])",
}


def inputs(stepped: bool) -> NDArray[np.float32]:
    """Random attitudes and turns. A normalizer gets the matrix as a first-order step leaves it."""
    random = np.random.default_rng(0)
    matrices, axes = (
        Rotation.from_quat(random.normal(size=(CALLS, 4))).as_matrix(),
        random.normal(size=(CALLS, 3)),
    )
    sizes = np.geomspace(SMALLEST_TURN, LARGEST_TURN, CALLS) / np.linalg.norm(axes, axis=1)
    turns = sizes[:, None] * axes
    if stepped:
        matrices += np.cross(matrices, turns[:, None])
    return np.hstack([matrices.reshape(CALLS, 9), turns]).astype(np.float32)


def normalizer_cost(machine: Machine, method: str) -> dict[str, int]:
    given, source = inputs(stepped=True), c_source(method)
    checked, unchecked = (
        machine(text, normalizer_symbol(method), given)
        for text in (source, f"#define DCM_UNCHECKED\n{source}")
    )
    expected = normalize(given[:, :9].reshape(-1, 3, 3), method).reshape(-1, 9)
    for calls in checked, unchecked:
        np.testing.assert_array_equal(
            calls.results[:, :9], expected, f"{method} gave other bits than on this computer"
        )
    return _figures(checked) | {"unchecked": round(unchecked.counts.mean())}


def step_cost(machine: Machine, step: str) -> dict[str, int]:
    return _figures(machine(c_source("none", step), step_symbol(step), inputs(stepped=False)))


def quaternion_costs(machine: Machine) -> dict[str, dict[str, int]]:
    """On the attitudes and turns of the other steps. Both routines are checked against SciPy."""
    source, given = c_source(QUATERNION), inputs(stepped=False)
    attitudes, turns = Rotation.from_matrix(given[:, :9].reshape(-1, 3, 3)), given[:, 9:]
    rows = np.zeros((CALLS, 18), np.float32)
    rows[:, :4], rows[:, 9:12] = np.roll(attitudes.as_quat(), 1, axis=1), turns
    step, matrix = (machine(source, symbol, rows) for symbol in (QUATERNION_STEP, QUATERNION_TO_MATRIX))
    expected = attitudes * Rotation.from_quat(np.hstack([turns / 2, np.ones((CALLS, 1))]))
    np.testing.assert_allclose(np.roll(step.results[:, :4], -1, axis=1), expected.as_quat(), atol=1e-6)
    np.testing.assert_allclose(matrix.results[:, 9:], given[:, :9], atol=1e-6)
    return {"step": _figures(step), "matrix": _figures(matrix)}


def operation_costs(machine: Machine) -> dict[str, int]:
    """In cycles, with the load of a second operand, and without the call."""
    source = "#include <math.h>\nvoid operate(float *m) {{ m[0] = {}; }}"
    cycles = {
        name: machine(source.format(code), "operate", abs(inputs(stepped=False))).cycles.mean()
        for name, code in OPERATIONS.items()
    }
    call = cycles.pop("nothing")
    return {name: round(taken - call) for name, taken in cycles.items()}


def _figures(calls: Calls) -> dict[str, int]:
    return {
        "mean": round(calls.counts.mean()),
        "worst": int(calls.counts.max()),
        "cycles": round(calls.cycles.mean()),
    }


def run() -> list[Result]:
    missing = [tool for tool in TOOLS if not shutil.which(tool)]
    if missing := missing + ["unicorn"] * (importlib.util.find_spec("unicorn") is None):
        print(f"cost is skipped for want of {', '.join(missing)}: see benchmarks/cost.py")
        return []
    data = {
        key: {
            **facts,
            "compiler": " ".join([version_of(compiler), *FLAGS]),
            "normalizers": {method: normalizer_cost(machine, method) for method in NORMALIZERS},
            "steps": {step: step_cost(machine, step) for step in STEPS},
            "quaternion": quaternion_costs(machine),
            "operations": operation_costs(machine),
        }
        for key, (machine, compiler, facts) in MACHINES.items()
    }
    Path(costs.__file__).with_name(costs.DATA_FILE).write_text(json.dumps(data, indent=1) + "\n")
    return [result for processor in data.values() for result in _results(processor)]


def _results(processor: dict[str, Any]) -> list[Result]:
    steps = processor["steps"] | {f"quaternion's {name}": of for name, of in processor["quaternion"].items()}
    return [
        Result(f"{name} on the {processor['name']}", of["mean"], processor["unit"], peer, kind[peer]["mean"])
        for kind, peer in ((processor["normalizers"], "taylor"), (steps, "first-order"))
        for name, of in kind.items()
    ]
