"""The command that opens the verdict, live or in a replay."""

from typing import TYPE_CHECKING

from groundstation.problems import InputError
from groundstation.ui.commands import FLIGHT
from groundstation.ui.view import View

if TYPE_CHECKING:
    from groundstation.ui.verdict import VerdictSheet

NOT_RECORDED = (
    "The verdict is drawn from a recording, and this flight has none. Press Ctrl+R, fly, and ask again."
)


class VerdictCommand:
    """Opens the one sheet of a view, and ends its work with the view."""

    def __init__(self, view: View) -> None:
        self._view = view
        self.sheet: VerdictSheet | None = None
        self.action = view.commands.add(FLIGHT, "Verdict and report…", self._show, "V")

    def finish(self) -> None:
        sheet, self.sheet = self.sheet, None
        if sheet is not None:
            sheet.dismiss()

    def _show(self) -> None:
        from groundstation.ui.verdict import VerdictSheet  # the report's libraries are large

        if self._view.log is None:
            raise InputError(NOT_RECORDED)
        if self.sheet is None or not self.sheet.is_saving:
            self.finish()
            self.sheet = VerdictSheet(self._view, self._view.log, self._view.commands.scope)
        self.sheet.show()
        self.sheet.activateWindow()
