"""Remembers how each header and each port is to be read. It needs no Qt."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from groundstation.logs.table.options import TableOptions
from groundstation.stored import store
from groundstation.ui.preferences import preferences_path

FORMAT = 1
MOST_BOARDS = 100

Choices = dict[str, Any]  # settings, among those of TableOptions


def memory_path() -> Path:
    return preferences_path().with_name("boards.json")


def header_key(names: Sequence[str]) -> str:
    return f"header {','.join(names)}" if any(names) else f"{len(names)} columns with no header"


def port_key(link: str, sender: str) -> str:
    """`sender` tells what was heard there, since tomorrow the same port may carry an autopilot's radio."""
    return f"{link} with {sender}"


def recall(key: str) -> Choices:
    """Empty where nothing is known, or what is stored is damaged."""
    stored = _boards().get(key)
    try:
        return choices_among(stored) if isinstance(stored, dict) else {}
    except ValueError:
        return {}


def remember(key: str, choices: Choices) -> None:
    """No choices at all forget the key. Raises LaterFormatError or OSError."""
    boards = _boards()
    if boards.pop(key, None) is None and not choices:
        return
    newest = [*boards.items(), *([(key, choices)] if choices else [])][-MOST_BOARDS:]
    memory_path().parent.mkdir(parents=True, exist_ok=True)
    store(memory_path(), FORMAT, {"boards": dict(newest)})


def choices_among(settings: Mapping[str, Any]) -> Choices:
    """Those that say how to read a board, parsed. Raises ValueError for a bad one."""
    return {name: value for name, value in vars(TableOptions.among(settings)).items() if value is not None}


def _boards() -> dict[str, Any]:
    try:
        stored = json.loads(memory_path().read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    boards = stored.get("boards") if isinstance(stored, dict) and stored.get("format") == FORMAT else None
    return boards if isinstance(boards, dict) else {}
