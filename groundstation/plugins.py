"""Loads the user's own normalizers. Only the user and installed packages can cause that, never a log."""

import ctypes
import importlib
import runpy
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from cy_core.normalizers.methods import register_normalizer, register_routine
from groundstation.notices import Notice
from groundstation.problems import InputError

ENTRY_POINT_GROUP = "groundstation.normalizers"
SPELLING = "write NAME=./libmine.so:symbol or NAME=./mine.py:function"

loaded_specs: list[str] = []  # with absolute paths, so that another process can load the same
entry_point_failures: list[Notice] = []


def load_normalizers(specs: Iterable[str]) -> None:
    """Raises ValueError for a wrong spelling or name, and InputError for code that cannot be loaded."""
    load_entry_points()
    for spec in specs:
        name, _, target = spec.partition("=")
        file, _, symbol = target.rpartition(":")  # the last colon, since a Windows path has one too
        if not (name and file and symbol.isidentifier()):
            raise ValueError(f"{spec!r} does not name a normalizer: {SPELLING}")
        path = _existing(file)
        if (absolute := f"{name}={path}:{symbol}") in loaded_specs:
            continue
        if path.suffix.lower() == ".py":
            register_normalizer(name, _python_function(path, symbol))
        else:
            register_routine(name, _c_function(path, symbol), f"Your C routine {symbol}, in float32")
        loaded_specs.append(absolute)


@cache
def load_entry_points() -> None:
    """Register what installed packages offer, once. A broken one becomes a warning."""
    metadata = importlib.import_module("importlib.metadata")
    for entry in sorted(metadata.entry_points(group=ENTRY_POINT_GROUP), key=lambda entry: entry.name):
        try:
            register_normalizer(entry.name, entry.load())
        except (Exception, SystemExit) as error:
            cause = f"The normalizer {entry.name} ({entry.value}) did not load: {error}."
            entry_point_failures.append(Notice.of("plugin-failed", cause))


def _existing(file: str) -> Path:
    with suppress(OSError, RuntimeError):  # a name too long, a loop of links, or ~nobody
        if (path := Path(file).expanduser().resolve()).is_file():
            return path
    raise InputError(f"There is no file {file}. Build it first, or check the path.")


def _c_function(path: Path, symbol: str) -> Any:
    try:
        library = ctypes.CDLL(str(path))
    except OSError as error:
        cause = str(error).removeprefix(f"{path}: ")
        raise InputError(f"{path} cannot be loaded: {cause}. Build it with cc -shared -fPIC.") from None
    try:
        function = library[symbol]
    except AttributeError:
        raise InputError(
            f"{path} has no symbol {symbol!r}. Define void {symbol}(float m[9]), not static, "
            'and in C++ as extern "C".'
        ) from None
    if _is_data(ctypes.cast(function, ctypes.c_void_p).value or 0):
        raise InputError(f"{symbol!r} in {path} is a variable. Name a function, void symbol(float m[9]).")
    return function


def _is_data(address: int) -> bool:
    """Calling a variable would crash the program. Only Linux tells which memory holds code."""
    with suppress(OSError):
        for region in Path("/proc/self/maps").read_bytes().splitlines():
            span, permissions = region.split()[:2]
            start, end = (int(edge, 16) for edge in span.split(b"-"))
            if start <= address < end:
                return b"x" not in permissions
    return False


def _python_function(path: Path, symbol: str) -> Any:
    try:
        function = runpy.run_path(str(path)).get(symbol)
    except (Exception, SystemExit) as error:
        raise InputError(f"{path} cannot be loaded: {type(error).__name__}: {error}. Mend it.") from None
    if not callable(function):
        raise InputError(f"{path} has no function {symbol!r}. Define one that takes a 3x3 array.")
    return function
