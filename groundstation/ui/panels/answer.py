"""The answer so far, which is always in sight, and the ways to take it home: its C, and the report."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

from PyQt5.QtCore import QRectF
from PyQt5.QtWidgets import QApplication

from cy_core.normalizers.methods import METHODS
from groundstation.export.c_source import c_source
from groundstation.export.files import output_file
from groundstation.problems import InputError
from groundstation.ui import wording
from groundstation.ui.commands import FILE
from groundstation.ui.controls import column, row, set_tip, tool
from groundstation.ui.dialogs import ask_for_file
from groundstation.ui.drawing import RIGHT, Brush
from groundstation.ui.exports import named_after
from groundstation.ui.faults import reporter_of
from groundstation.ui.panels.tile import CAPTION, MARGIN, Card
from groundstation.ui.panels.verdict_command import VerdictCommand
from groundstation.ui.view import View

TEXT_SIZES = (16, 15, 14, 13, 12, 11)  # the largest that fits is taken


class Answer(NamedTuple):
    headline: str
    details: tuple[str, ...] = ()
    is_given: bool = False  # as against still awaited
    is_rough: bool = False
    has_c: bool = False


class AnswerTile(Card):
    name = "The answer"
    share = 51

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.verdict = VerdictCommand(view)
        add = partial(view.commands.add, FILE)
        self._copy = add("Copy the recipe's C", self._copy_c, "Ctrl+Shift+C")
        self._save = add("Save the recipe's C…", self._ask_for_c_file)
        view.commands.separate(FILE)
        self.report, self.copy = tool(self.verdict.action, "Report (V)"), tool(self._copy, "Copy C")
        for button in (self.report, self.copy):
            button.setMinimumWidth(self.report.sizeHint().width() + 8)
        self.setLayout(row(None, column(self.report, self.copy, spacing=5), margin=8))

    def state(self) -> Answer:
        answer, replay = self.view.status.answer, self.view.replay
        if answer is None or (answer.outcome == "too-short" and not replay):
            is_coming = replay is None or not replay.error
            awaited = (
                "It comes once the log has been read." if replay else "It comes after some seconds of data."
            )
            return Answer(awaited if is_coming else "There is none for this log.")
        details = tuple(map(wording.message, answer.details))
        return Answer(
            wording.message(answer.short_headline), details, True, answer.is_rough, bool(self._recipe())
        )

    def changed(self) -> None:
        answer = self.shown
        self.setAccessibleDescription(answer.headline)
        set_tip(self, "\n\n".join((answer.headline, *answer.details)))
        for action in (self._copy, self._save):
            action.setEnabled(answer.has_c)
        self.update()

    def finish(self) -> None:
        self.verdict.finish()

    def draw(self, brush: Brush, box: QRectF) -> None:
        theme, answer = self.view.theme, self.shown or self.state()
        brush.card(box, theme.surface, theme.border, radius=6)
        top_line = CAPTION.adjusted(0, 0, self.report.x() - 2 * MARGIN, 0)
        scope = "for the whole flight" if self.view.replay else "so far"
        brush.text(top_line, f"{self.name} {scope}", theme.muted, 11)
        if answer.is_rough:
            brush.text(top_line, "ROUGH", theme.caution, 10, RIGHT, bold=True)
        text = QRectF(
            top_line.left(), top_line.bottom() + 1, top_line.width(), box.height() - top_line.bottom() - 5
        )
        brush.paragraph(text, answer.headline, theme.ink if answer.is_given else theme.muted, TEXT_SIZES)

    def _recipe(self) -> tuple[str, str] | None:
        """Its method and step, if it is one of ours."""
        answer = self.view.status.answer
        recipe = answer.recipe if answer else None
        return (recipe.method, recipe.step) if recipe and recipe.method in METHODS else None

    def _c(self) -> tuple[str, str, str]:
        """The recipe's method, its name in words, and its C."""
        if (recipe := self._recipe()) is None:
            raise InputError("The answer names no built-in method, so there is no C to give.")
        method, step = recipe
        return method, f"{method} with the {step} step", c_source(method, step)

    def _copy_c(self) -> None:
        _, name, source = self._c()
        if clipboard := QApplication.clipboard():
            clipboard.setText(source)
            reporter_of(self).said.emit(f"Copied the C of {name}.", False)

    def _ask_for_c_file(self) -> None:
        method, name, source = self._c()  # now: the answer may move on while a name is typed

        def save(path: Path) -> None:
            with output_file(path, self.view.inputs) as file:
                file.write(source.encode())
            reporter_of(self).said.emit(f"Saved the C of {name} as {path}", False)

        new = named_after(self.view.log, "").with_name(f"dcm_{method.replace('-', '_')}.c")
        ask_for_file(self, "Save the recipe's C", "C source (*.c *.h)", save, new)
