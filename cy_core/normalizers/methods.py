"""The methods by name: the built-in ones, and the user's own."""

import ctypes
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cy_core.normalizers import lanes64, python_routine

METHODS = tuple(lanes64.BUILT_IN)
STEPPERS = {"exact": 1, "quaternion": 2}  # the methods that are a way to step, by their Stepper in lane.pxd
NORMALIZERS = tuple(name for name in METHODS if name not in STEPPERS)
ACTIVE = "active"  # the operator's lane
MOST_METHODS = 31  # with the active lane, one bit each in a 32-bit mask

_Routine = ctypes.CFUNCTYPE(None, ctypes.c_void_p)


@dataclass
class UserMethod:
    """A routine that a lane calls through its address, in place on nine numbers."""

    description: str
    takes_float: bool
    routine: Any = field(default=None, repr=False)  # keeps the code behind the address alive
    failure: str | None = None  # the first exception that it raised since `forget_failures`
    lock: int = field(default_factory=lanes64.new_lock, repr=False)

    @property
    def address(self) -> int:
        return ctypes.cast(self.routine, ctypes.c_void_p).value or 0


user_methods: dict[str, UserMethod] = {}


def forget_failures() -> None:
    for method in user_methods.values():
        method.failure = None


def method_names() -> tuple[str, ...]:
    """The built-in methods, then the registered ones."""
    return (*METHODS, *user_methods)


def describe(name: str) -> str:
    return lanes64.BUILT_IN[name] if name in METHODS else user_methods[name].description


def check_method(name: str) -> None:
    if name not in method_names():
        raise ValueError(f"unknown method {name!r}: choose {', '.join(method_names())}")


def method_named(name: str) -> dict[str, int]:
    """The fields of the `Method` struct in lane.pxd."""
    check_method(name)
    user = user_methods.get(name)
    return {
        "number": -1 if user else METHODS.index(name),
        "stepper": STEPPERS.get(name, 0),
        "address": user.address if user else 0,
        "lock": user.lock if user else 0,
        "takes_float": bool(user and user.takes_float),
    }


def register_normalizer(name: str, function: Callable[[NDArray[np.float64]], ArrayLike | None]) -> None:
    """Add a Python function as a method. It returns the mended 3x3 matrix, or mends it in place."""
    if not callable(function):
        raise TypeError(f"the normalizer {name!r} must be a function of one 3x3 array")
    summary = (function.__doc__ or "").strip().partition("\n")[0]
    method = UserMethod(summary or "Your Python function", takes_float=False)
    method.routine = _Routine(python_routine.PythonRoutine(function, method))
    _add(name, method)


def register_routine(name: str, routine: Any, description: str) -> None:
    """Add a C function `void routine(float m[9])`, given as a ctypes function, as a method."""
    _add(name, UserMethod(description, takes_float=True, routine=routine))


def _add(name: str, method: UserMethod) -> None:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,31}", name):
        raise ValueError(
            f"{name!r} cannot name a method: use a letter, then up to 31 letters, digits, - or _"
        )
    if name in (*method_names(), ACTIVE):
        raise ValueError(f"the name {name!r} is taken: choose another")
    if len(method_names()) >= MOST_METHODS:
        raise ValueError(f"there is no lane left for {name!r}: at most {MOST_METHODS} methods can run")
    user_methods[name] = method
