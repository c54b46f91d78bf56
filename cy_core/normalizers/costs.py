"""What a step and a normalizer cost on the processors that people fly. benchmarks/cost.py measures it."""

import json
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

DATA_FILE = "costs.json"
PROCESSORS = ("atmega2560", "cortex-m4f")  # the first, which has no FPU, is the one to rank by


class Cost(NamedTuple):
    """Of one pass through the loop: the step and the normalizer, on average."""

    amount: int
    unit: str  # "cycles" or "instructions"
    processor: str
    seconds: float  # where instructions were counted, the least that they can take

    def share(self, loop_rate_hz: float) -> float:
        """Of the loop's time. Above 1, the processor cannot keep up."""
        return self.seconds * loop_rate_hz


@cache
def measured() -> dict[str, Any]:
    return json.loads((files(__package__) / DATA_FILE).read_text("utf-8"))


def cost_of(method: str, step: str = "first-order", *, with_matrix: bool = False) -> dict[str, Cost] | None:
    """For each of PROCESSORS, or None for a method that was not measured, such as the user's own.

    `quaternion` has its own step, whatever `step` says, and `with_matrix` adds the forming of its matrix.
    """
    costs = {}
    for key in PROCESSORS:
        processor = measured()[key]
        if method == "quaternion":
            parts = [processor[method][part] for part in (("step", "matrix") if with_matrix else ("step",))]
        elif method in processor["normalizers"]:
            parts = [processor["normalizers"][method], processor["steps"][step]]
        else:
            return None
        amount, cycles = (sum(part[name] for part in parts) for name in ("mean", "cycles"))
        costs[key] = Cost(amount, processor["unit"], processor["name"], cycles / processor["clock_hz"])
    return costs
