"""The file chooser and the help sheet. Neither is modal, so the view and its keys stay live."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QAction, QDialog, QFileDialog, QGridLayout, QWidget

from groundstation.ui.commands import FLIGHT, METHOD, REPLAY, key_names
from groundstation.ui.controls import button, column, holding, label, row
from groundstation.ui.faults import attempt

MOUSE = (
    ("Point", "Read every plot at that time"),
    ("Point at a method", "Bring its curves forward"),
    ("Click", "In a replay, go to that time"),
    ("Double click", "Enlarge a plot, or show all again"),
    ("Drag", "Scroll. Drag a plot's title to move it"),
    ("Shift and drag", "Select a span to score"),
    ("Wheel", "Zoom in time. With Shift, scroll"),
    ("Ctrl and wheel", "Zoom in height, as on the left axis"),
    ("Right-drag", "Zoom both ways"),
    ("Right click", "The plot's menu"),
)
HELP_COLUMNS = 3
ABOUT = (
    "Every method runs in a lane of its own, on the same samples. One more lane, the active one, is yours: "
    "a switch changes its method and keeps its matrix. All of it runs on the ground, and a switch changes "
    "nothing on the aircraft. A small orthogonality error does not make an attitude right, so watch the "
    "added error too."
)


def ask_for_file(
    parent: QWidget,
    title: str,
    kinds: str,
    use: Callable[[Path], None],
    new: Path | None = None,
    folder: Path | None = None,
) -> None:
    """A file to open or, given a `new` one to suggest, one to write."""
    dialog = QFileDialog(parent, title, str((new.parent if new else folder) or ""), kinds)
    dialog.setOption(QFileDialog.DontUseNativeDialog)  # a native one is modal on some systems
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    if new is None:
        dialog.setFileMode(QFileDialog.ExistingFile)
    else:
        dialog.setAcceptMode(QFileDialog.AcceptSave)
        dialog.setDefaultSuffix(new.suffix)
        dialog.selectFile(new.name)
    dialog.fileSelected.connect(lambda name: attempt(parent, use, Path(name)))
    dialog.show()


def show_help(parent: QWidget, menus: Mapping[str, Sequence[QAction]]) -> None:
    groups = {}
    for menu, actions in menus.items():
        keys = [(key_names(action), action.text().rstrip("…")) for action in actions if key_names(action)]
        if menu == METHOD and keys:
            keys = [
                ("1 to 9, 0", "Switch the active method"),
                *(entry for entry in keys if not entry[0].isdigit()),
            ]
        if keys:
            groups[menu.replace("&", "")] = keys
    groups["Mouse, on the plots"] = list(MOUSE)
    sides, lengths = [QGridLayout() for _ in range(HELP_COLUMNS)], [0] * HELP_COLUMNS
    for heading, entries in sorted(groups.items(), key=lambda group: -len(group[1])):
        side = lengths.index(min(lengths))
        lengths[side] += len(entries) + 1
        _add_group(sides[side], heading, entries)
    table = holding(row(*(column(side, None, margin=12) for side in sides)), "card")
    sheet = QDialog(parent)
    sheet.setWindowTitle("Keys and mouse")
    sheet.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    sheet.setLayout(
        column(label(ABOUT, wrap=True), table, row(None, button("Close", sheet.close)), margin=12)
    )
    sheet.addActions([action for menu in (METHOD, FLIGHT, REPLAY) for action in menus[menu]])
    sheet.resize(1100, 500)
    sheet.show()


def _add_group(grid: QGridLayout, heading: str, entries: Sequence[tuple[str, str]]) -> None:
    grid.setVerticalSpacing(3)
    grid.setColumnStretch(1, 1)
    grid.addWidget(label(heading, "heading"), grid.rowCount(), 0, 1, 2)
    for key, text in entries:
        line = grid.rowCount()
        grid.addWidget(label(key, "key"), line, 0)
        grid.addWidget(label(text), line, 1)
