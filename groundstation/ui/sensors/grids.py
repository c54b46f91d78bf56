"""The dialog's two grids: the rows as they are written, and as they will be read."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from groundstation.export.text import printable
from groundstation.formatting import fixed
from groundstation.logs.table.options import ROLES, SKIPPED
from groundstation.logs.table.reading import Reading
from groundstation.sensor_units import DEGREE, GRAVITY
from groundstation.ui.controls import Choices
from groundstation.ui.faults import slot

WIDTH = 760  # the least; more columns than fit in it scroll
ROWS_SHOWN = 4
ROW_HEIGHT = 24
NARROWEST_COLUMN = 76
LONGEST_CELL = 30  # characters
SKIP = "skip"
# The heading of each column that is read, its decimals, and the factor from SI to the unit shown.
READ_COLUMNS = (
    ("Time (s)", 3, 1.0),
    *((f"{name} rate (°/s)", 1, 1 / DEGREE) for name in ("Roll", "Pitch", "Yaw")),
    *((f"{name} (g)", 2, 1 / GRAVITY) for name in ("Forward", "Right", "Down")),
)


class Grid(QTableWidget):
    def __init__(self, name: str, rows: int, spare_height: int = 0) -> None:
        super().__init__(rows, 0)
        self.setAccessibleName(name)
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setShowGrid(False)
        self.setMinimumWidth(WIDTH)
        self.headings, side = QHeaderView(Qt.Orientation.Horizontal), QHeaderView(Qt.Orientation.Vertical)
        self.setHorizontalHeader(self.headings)
        self.setVerticalHeader(side)
        self.headings.setFixedHeight(ROW_HEIGHT + 4)
        self.headings.setDefaultAlignment(Qt.AlignmentFlag.AlignRight)
        side.setDefaultSectionSize(ROW_HEIGHT)
        side.hide()
        self.setFixedHeight((rows + 1) * ROW_HEIGHT + 8 + spare_height)

    def fill(self, first_row: int, texts: Sequence[Sequence[str]]) -> None:
        for row in range(first_row, self.rowCount()):
            cells = texts[row - first_row] if row - first_row < len(texts) else ()
            for column in range(self.columnCount()):
                item = QTableWidgetItem(
                    printable(cells[column][:LONGEST_CELL]) if column < len(cells) else ""
                )
                item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
                self.setItem(row, column, item)


class WrittenRows(Grid):
    """Its first row chooses what each column holds."""

    def __init__(self, changed: Callable[[], None]) -> None:
        super().__init__("The rows as they are written", 1 + ROWS_SHOWN, spare_height=14)  # for a scroll bar
        self.roles: list[Choices] = []
        self._changed = changed
        self.headings.setMinimumSectionSize(NARROWEST_COLUMN)

    @property
    def columns(self) -> str:
        """As --columns takes them."""
        return ",".join(SKIPPED if role.currentText() == SKIP else role.currentText() for role in self.roles)

    def show_table(self, table: Reading) -> None:
        is_new = len(table.names) != len(self.roles)
        if is_new:
            self.setColumnCount(len(table.names))
            self.roles = [self._add_role(column, role) for column, role in enumerate(table.columns)]
        numbered = enumerate(table.names, 1)
        self.setHorizontalHeaderLabels(
            [printable(name[:LONGEST_CELL]) or str(place) for place, name in numbered]
        )
        self.fill(1, table.cells)
        if is_new:
            self.resizeColumnsToContents()
            if self.headings.length() < WIDTH:
                self.headings.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)

    def _add_role(self, column: int, role: str) -> Choices:
        choice = Choices(f"Column {column + 1}", SKIP, *ROLES)
        choice.setProperty("role", "small")
        choice.setMaxVisibleItems(1 + len(ROLES))
        choice.setCurrentText(SKIP if role == SKIPPED else role)
        choice.currentIndexChanged.connect(slot(self, self._changed))
        self.setCellWidget(0, column, choice)
        return choice


class ReadRows(Grid):
    def __init__(self) -> None:
        super().__init__("The rows as they will be read", ROWS_SHOWN)
        self.setColumnCount(len(READ_COLUMNS))
        self.setHorizontalHeaderLabels([heading for heading, _, _ in READ_COLUMNS])
        self.headings.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)

    def show_rows(self, rows: NDArray[np.float64]) -> None:
        """In SI units. What is not known is NaN."""
        self.fill(
            0,
            [
                [
                    fixed(value * factor, decimals)
                    for value, (_, decimals, factor) in zip(row, READ_COLUMNS, strict=True)
                ]
                for row in rows.tolist()
            ],
        )
