"""Above the plots: the gravest warning in full, and how far a replay has loaded."""

from typing import Any

from groundstation.notices import Severity
from groundstation.ui import wording
from groundstation.ui.controls import button, column, holding, label, row, set_role
from groundstation.ui.panels.base import Panel
from groundstation.ui.tasks import ProgressStrip
from groundstation.ui.view import View

SHOWN_ELSEWHERE = ("diverged", "rate-limited", "rate-capped")  # by the table of methods, and the Data tile
ROLES = {
    Severity.NOTE: "note",
    Severity.CAUTION: "caution",
    Severity.UNTRUSTED: "caution",
    Severity.ALARM: "failure",
}


class Banner(Panel):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.text = label(wrap=True)
        self.more = button("", lambda: self.tab_wanted.emit("Warnings"))
        self.put_away = button("Hide", self._put_away)
        self.put_away.setToolTip("Until there is a new warning. All of them stay in the Warnings tab")
        self._seen = set(SHOWN_ELSEWHERE)  # and the codes of the warnings that have been put away
        line = row(self.text, self.more, self.put_away, margin=4)
        line.setStretch(0, 1)
        self.text.setIndent(4)
        self._warning = holding(line)
        self.loading = ProgressStrip("TileText the log", view.replay.cancel if view.replay else lambda: None)
        self.setLayout(column(self.loading, self._warning, spacing=4))

    def state(self) -> Any:
        replay = self.view.replay
        warnings = [
            (wording.warning(notice), notice.severity)
            for notice in self.view.status.warnings
            if notice.code not in self._seen or notice.severity == Severity.ALARM
        ]
        return warnings, replay and replay.error, replay and replay.progress

    def _put_away(self) -> None:
        self._seen |= {notice.code for notice in self.view.status.warnings}
        self.refresh()

    def changed(self) -> None:
        warnings, error, progress = self.state()
        texts = [*([wording.message(error)] if error else []), *(text for text, _ in warnings)]
        self.loading.set_share(progress)
        self.text.setText(texts[0] if texts else "")
        self.more.setText(f"{len(texts) - 1} more")
        self.more.setVisible(len(texts) > 1)
        severity = Severity.ALARM if error else warnings[0][1] if warnings else Severity.NOTE
        self.put_away.setVisible(severity != Severity.ALARM)
        set_role(self._warning, ROLES[severity])
        self._warning.setVisible(bool(texts))
        self.setVisible(bool(texts) or progress is not None)
