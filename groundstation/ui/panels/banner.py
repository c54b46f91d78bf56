"""Above the plots: the gravest warning in full, and how far a replay has loaded."""

from typing import Any

from groundstation.ui import wording
from groundstation.ui.controls import button, column, holding, label, row, set_role
from groundstation.ui.panels.base import Panel
from groundstation.ui.tasks import ProgressStrip
from groundstation.ui.view import View


class Banner(Panel):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.text = label(wrap=True)
        self.more = button("", lambda: self.tab_wanted.emit("Warnings"))
        line = row(self.text, self.more, margin=4)
        line.setStretch(0, 1)
        self._warning = holding(line)
        self.loading = ProgressStrip("Reading the log", view.replay.cancel if view.replay else lambda: None)
        self.setLayout(column(self.loading, self._warning, spacing=4))

    def state(self) -> Any:
        replay = self.view.replay
        return self.view.status.warnings, replay and replay.error, replay and replay.progress

    def changed(self) -> None:
        warnings, error, progress = self.state()
        texts = [*([error] if error else []), *(notice.text for notice in warnings)]
        self.loading.set_share(progress)
        self.text.setText(wording.message(texts[0]) if texts else "")
        self.more.setText(f"{len(texts) - 1} more warning{'s' * (len(texts) > 2)}")
        self.more.setVisible(len(texts) > 1)
        set_role(self._warning, "failure" if error or self.view.status.stale else "caution")
        self._warning.setVisible(bool(texts))
        self.setVisible(bool(texts) or progress is not None)
