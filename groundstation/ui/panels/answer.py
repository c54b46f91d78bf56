"""The answer so far, which is always in sight, and the ways to take it home: its C, and the report."""

from typing import Any

from PyQt5.QtCore import QRectF

from groundstation.ui.controls import column, row, tool
from groundstation.ui.drawing import Brush
from groundstation.ui.panels.tile import CAPTION, MARGIN, Card
from groundstation.ui.panels.verdict_command import VerdictCommand
from groundstation.ui.view import View


class AnswerTile(Card):
    name = "The answer"
    share = 51

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.verdict = VerdictCommand(view)
        self.setLayout(row(None, column(tool(self.verdict.action, "Report (V)")), margin=7))

    def state(self) -> Any:
        return None

    def finish(self) -> None:
        self.verdict.finish()

    def draw(self, brush: Brush, box: QRectF) -> None:
        theme = self.view.theme
        brush.card(box, theme.surface, theme.border, radius=6)
        brush.text(CAPTION.adjusted(0, 0, box.width() - 2 * MARGIN, 0), self.name, theme.muted, 11)
