"""Opens a log from the start page: as it was remembered, or through the dialog where a table needs that."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from PyQt5.QtWidgets import QWidget

from groundstation.replay.replay import Replay
from groundstation.session.status import Source
from groundstation.ui.faults import reporter_of
from groundstation.ui.sensors import memory
from groundstation.ui.sensors.dialog import TITLE, UnitsDialog
from groundstation.ui.sensors.subjects import File


def open_log(
    window: QWidget, path: Path, settings: Mapping[str, Any], show: Callable[[Callable[[], Source]], None]
) -> None:
    """`show` is given a way to open the replay. Raises InputError for a file that is no log."""
    file = File(path, settings, lambda chosen: show(lambda: Replay(path, chosen)))
    key = file.key()
    remembered = memory.recall(key) if key else {}
    table = file.table(remembered | file.choices)
    # Without a header, nothing says that this is the same board, so what is remembered is only offered.
    if table and (table.missing or (remembered and not any(table.names))):
        dialog = UnitsDialog(window, file, remembered)
        dialog.show()
        dialog.activateWindow()
        return
    file.apply(remembered | file.choices)
    if remembered:
        reporter_of(window).said.emit(
            f"Read as you chose for this header. File › {TITLE} changes that.", False
        )
