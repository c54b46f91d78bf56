"""The width of the plots in time, between two buttons."""

from functools import partial

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QSizePolicy

from groundstation import formatting
from groundstation.ui.commands import PLOTS
from groundstation.ui.controls import label, row, tool
from groundstation.ui.panels.base import Panel
from groundstation.ui.view import View


class Zoom(Panel):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.closer = tool(
            view.commands.add(PLOTS, "Zoom in", partial(view.zoom, 0.5), "+", "=", repeats=True), "+"
        )
        self.wider = tool(view.commands.add(PLOTS, "Zoom out", partial(view.zoom, 2), "-", repeats=True), "−")
        self._span = label()
        self._span.setMinimumWidth(48)
        self._span.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._span.setToolTip("The time across the plots")
        self.setLayout(row(self.wider, self._span, self.closer, spacing=0))
        self.setSizePolicy(QSizePolicy.Fixed, QSizePolicy.Fixed)

    def state(self) -> str:
        return formatting.duration(self.view.span_s)

    def changed(self) -> None:
        self._span.setText(self.state())
