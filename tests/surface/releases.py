"""The releases that programs and stored files may come from.

Each wrote its own files in this folder, with describe.py. Never make them again: a new release adds new ones.
"""

import json
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parent


class Release(NamedTuple):
    surface: dict
    recording: Path  # in the newest format that the release wrote
    window: Path  # its window.json


def _release(version, recording, window):
    surface = json.loads((HERE / f"released-{version}.json").read_bytes())
    return Release(surface, HERE / recording, HERE / window)


RELEASES = {
    "1.0.0": _release("1.0.0", "format-1.tlog", "window-format-1.json"),
    "1.1.0": _release("1.1.0", "format-2.tlog", "window-format-1-docks.json"),
}
