"""A strip for long work, with a way to cancel it."""

from collections.abc import Callable

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QProgressBar, QWidget

from groundstation.ui.controls import button, label, row


class Progress(QWidget):
    def __init__(self, text: str, cancel: Callable[[], None]) -> None:
        super().__init__()
        self.setProperty("role", "note")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.bar = QProgressBar()
        self.bar.setTextVisible(False)
        self.cancel = button("Cancel", cancel)
        self.setLayout(row(label(text), self.bar, self.cancel, spacing=10, margin=4))
        self.hide()

    def set_share(self, share: float | None) -> None:
        """None, for no work, hides the strip."""
        self.bar.setValue(round(100 * (share or 0)))
        self.setVisible(share is not None)
