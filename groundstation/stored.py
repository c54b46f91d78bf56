"""The JSON files that outlive a run. Each names its format, and one of a later format is never replaced."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from groundstation.drafts import Draft
from groundstation.problems import InputError


class LaterFormatError(InputError):
    def __init__(self, path: Path) -> None:
        super().__init__(
            f"{path} was written by a later release of this program, so it is left as it is. "
            "Upgrade dcm-groundstation, or move that file away."
        )


def is_later_format(content: object, known_format: int) -> bool:
    """Whether this parsed file names a format that this release has not heard of."""
    named = content.get("format") if isinstance(content, dict) else None
    return named > known_format if isinstance(named, int | float) else named is not None


def refuse_later_format(path: Path, known_format: int) -> None:
    """Raises LaterFormatError, or OSError if the file is there and cannot be read to tell."""
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError, RecursionError):  # nothing, or nothing that any release wrote
        return
    if is_later_format(content, known_format):
        raise LaterFormatError(path)


def store(path: Path, known_format: int, content: Mapping[str, Any]) -> None:
    """Replace the file, whole or not at all. Raises LaterFormatError or OSError."""
    with Draft(path) as draft:
        draft.file.write(json.dumps({"format": known_format, **content}, indent=1).encode())
        draft.sync()
        refuse_later_format(path, known_format)
        draft.publish()


def remove_stored(path: Path, known_format: int) -> None:
    """Raises LaterFormatError or OSError."""
    refuse_later_format(path, known_format)
    path.unlink(missing_ok=True)
