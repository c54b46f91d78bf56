"""How the methods compare over the whole flight: how square each stays, what it adds, and what it costs."""

import math
from typing import Any

from cy_core.normalizers.costs import PROCESSORS, Cost, cost_of, measured
from groundstation import formatting
from groundstation.analysis.firmware import LIMIT_DEG
from groundstation.session.scores import Score
from groundstation.ui.controls import Choices, label, row
from groundstation.ui.faults import slot
from groundstation.ui.panels.method_table import Cell, Column, MethodTable
from groundstation.ui.view import View


class Methods(MethodTable):
    title, key = "Methods", "F2"
    columns = (
        Column(
            ("Orthogonality", "worst error"),
            90,
            "Orthogonality error: how far the matrix went out of square.",
        ),
        Column(("Adds", "as flown"), 84, "Adds: the most that the method itself put the attitude out."),
        Column(
            ("Cost", "of a step"), 80, "Cost: the time of the step and the normalizer, and of nothing else."
        ),
    )

    def __init__(self, view: View) -> None:
        super().__init__(view, view.lanes[:-1])
        self._scores: dict[str, Score] = {}
        self.processor = Choices("Processor", *(measured()[key]["name"] for key in PROCESSORS))
        self.processor.setProperty("role", "small")
        self.processor.setCurrentIndex(PROCESSORS.index(view.preferences.processor))
        self.processor.activated.connect(slot(self, self._choose_processor))
        scope = label("The whole flight" if view.replay else "The flight so far", "muted")
        self.lay_out(row(), row(scope, None, label("Cost on", "muted"), self.processor))

    def state(self) -> Any:
        return self.view.source.history.version

    def changed(self) -> None:
        self._scores = self.view.source.history.scores(-math.inf, math.inf)

    def cells(self, lane: str) -> list[Cell]:
        score, cost = self._scores.get(lane), self._cost(lane)
        price = Cell(formatting.microseconds(cost and cost.seconds), "muted")
        if score is None:
            return [Cell(formatting.NO_VALUE), Cell(formatting.NO_VALUE), price]
        is_skewed = (score.orthogonality_max or 0) > self.view.preferences.orthogonality_limit
        square = Cell(formatting.scientific(score.orthogonality_max), "danger" if is_skewed else "ink")
        if score.resets:
            return [square, Cell("diverged", "danger"), price]
        added = score.added_error_max_deg
        return [
            square,
            Cell(formatting.degrees(added), "caution" if (added or 0) > LIMIT_DEG else "ink"),
            price,
        ]

    def _cost(self, lane: str) -> Cost | None:
        costs = cost_of(lane, self.view.status.settings.step)
        return costs[self.view.preferences.processor] if costs else None

    def _choose_processor(self) -> None:
        self.view.preferences.processor = PROCESSORS[self.processor.currentIndex()]
        self.release_focus()
