"""The card that opens a log."""

import os
from pathlib import Path

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import (
    QDialog,
)

from groundstation.export.text import printable
from groundstation.logs.files import file_on_disk
from groundstation.logs.listing import LOG_PATTERNS, find_logs, holds_several
from groundstation.logs.places import data_folder
from groundstation.problems import InputError
from groundstation.sentences import joined
from groundstation.ui import wording
from groundstation.ui.controls import button, column, label, row
from groundstation.ui.dialogs import ask_for_file
from groundstation.ui.faults import attempt, slot
from groundstation.ui.sensors.opening import open_log
from groundstation.ui.start.card import Card, fill_list, make_list

LOG_KINDS = f"Flight logs ({LOG_PATTERNS});;All files (*)"
MOST_SKIPPED = 3  # notes on the files of an archive that are no logs


class LogCard(Card):
    def _build(self) -> None:
        self.recent = make_list("Recent logs")
        self.recent.itemClicked.connect(
            lambda item: attempt(self, self.open_log, Path(item.data(Qt.ItemDataRole.UserRole)))
        )
        self._empty = label("Drop a log here", "drop")
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.go = button("Open a log…", self.browse, "primary")
        lead = "A .tlog from any station, ArduPilot's .bin or .log, PX4's .ulg, or a table, even zipped."
        self._lay_out("Replay", lead, self.recent, self._empty, self.go)
        self._empty.setSizePolicy(self.recent.sizePolicy())

    def fill(self) -> None:
        logs = self._preferences.recent_logs
        fill_list(self.recent, {log: Path(log).name for log in logs})
        self.recent.setVisible(bool(logs))
        self._empty.setVisible(not logs)

    def browse(self) -> None:
        """From the folder of the latest log, or else that of the recordings."""
        folders = (*(file_on_disk(Path(log)).parent for log in self._preferences.recent_logs), data_folder())
        folder = next(filter(os.path.isdir, folders), None)
        ask_for_file(self.window() or self, "Open a log", LOG_KINDS, self.open_log, folder=folder)

    def open_log(self, path: Path) -> None:
        if holds_several(path):
            self._ask_which(path)
        else:
            self._replay(path)

    def _replay(self, path: Path) -> None:
        self._try(lambda: open_log(self.window() or self, path, self._settings(), self._opener))

    def _ask_which(self, archive: Path) -> None:
        """Among the logs of an archive or a folder."""
        found = find_logs(archive)
        if not found.logs:
            raise InputError(f"{archive} holds no flight log. Choose a .tlog, .bin, .log, .ulg or .csv file.")
        sheet, logs = QDialog(self.window()), make_list("Logs")
        fill_list(logs, {str(log): str(log.relative_to(archive)) for log in found.logs})
        logs.setCurrentRow(0)

        def open_chosen() -> None:
            sheet.close()
            self._replay(found.logs[logs.currentRow()])

        logs.itemDoubleClicked.connect(slot(self, open_chosen))
        question = label(f"{printable(archive.name)} holds these logs. Which one shall be opened?", wrap=True)
        skipped = label(wording.message(joined(*found.skipped[:MOST_SKIPPED])), "muted", wrap=True)
        choices = row(None, button("Open", open_chosen, "primary"), button("Cancel", sheet.close))
        sheet.setLayout(column(question, logs, skipped, choices, margin=12))
        sheet.setWindowTitle("Choose a log")
        sheet.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        sheet.resize(520, 380)
        sheet.show()
        sheet.activateWindow()
