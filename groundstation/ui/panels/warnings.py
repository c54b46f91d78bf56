"""Every warning in full: those that hold now, and those from elsewhere in the flight."""

from typing import Any

from groundstation.ui import wording
from groundstation.ui.controls import column, holding, label, row, scrolling
from groundstation.ui.panels.base import Panel
from groundstation.ui.view import View


class WarningList(Panel):
    title, key = "Warnings", "F5"

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self._sheet = scrolling(column())
        self.setLayout(column(self._sheet, margin=1))

    def tab_text(self) -> str:
        now, _ = self.state()
        return f"{self.title} ({len(now)})" if now else self.title

    def state(self) -> Any:
        return self.view.status.warnings, self.view.status.earlier_warnings

    def changed(self) -> None:
        now, earlier = self.state()
        lines = column(margin=10)
        for heading, notices, role in (
            ("At the playhead" if self.view.replay else "Now", now, "caution"),
            (
                "At other times in this flight" if self.view.replay else "Earlier in this flight",
                earlier,
                "note",
            ),
        ):
            lines.addWidget(label(heading, "heading"))
            for notice in notices:
                lines.addWidget(holding(row(label(wording.message(notice.text), wrap=True), margin=6), role))
            if not notices:
                lines.addWidget(label("None", "muted"))
        lines.addStretch()
        # The times in the texts change each second, which must not take the reader back to the top.
        bar = self._sheet.verticalScrollBar()
        assert bar is not None
        place = bar.value()
        self._sheet.setWidget(holding(lines, "sheet"))
        bar.setValue(place)
