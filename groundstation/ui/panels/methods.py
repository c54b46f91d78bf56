"""How the methods compare over the whole flight: how square each stays, what it adds, and what it costs."""

import math
from typing import Any

from cy_core.normalizers.costs import PROCESSORS, cost_of, measured
from groundstation import formatting
from groundstation.analysis.firmware import LIMIT_DEG
from groundstation.export.running_figures import added_so_far, added_text, scores_as_set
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
            72,
            "Orthogonality error: how far the matrix went out of square.",
        ),
        Column(("Adds", "as flown"), 72, "Adds: the most that the method itself put the attitude out."),
        Column(
            ("Adds", "worst case"),
            72,
            "Worst case: if the firmware's own tilt is up to 10° out. The answer rests on it.",
        ),
        Column(
            ("Time", "of the loop"),
            70,
            "Time: what the step and the normalizer take, without the rest of the filter.",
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
        self.lay_out(row(), row(scope, None, label("Time on", "muted"), self.processor))

    def state(self) -> Any:
        return self.view.source.history.version

    def changed(self) -> None:
        self._scores = scores_as_set(self.view.source.history, self.view.events)

    def cells(self, lane: str) -> list[Cell]:
        if (score := self._scores.get(lane)) is None:
            return [Cell(formatting.NO_VALUE)] * len(self.columns)
        view, skew = self.view, score.orthogonality_max
        is_skewed = (skew or 0) > view.preferences.orthogonality_limit
        return [
            Cell(formatting.scientific(skew), "danger" if is_skewed else "ink"),
            *map(_added_cell, added_so_far(view.status, lane, score)),
            Cell(formatting.percent(self._share_of_the_loop(lane)), "muted"),
        ]

    def corner(self) -> tuple[str, str]:
        return "With the", f"{self.view.status.settings.step} step"

    def about(self, lane: str) -> str:
        answer = self.view.status.answer
        result = answer.methods.get(lane) if answer else None
        if answer is None or result is None or (result.lowest_loop_rate_hz or 0) <= 1:
            return super().about(lane)
        need = f"a loop of {formatting.hertz(result.lowest_loop_rate_hz)} to stay under {answer.limit_deg:g}°"
        return f"{super().about(lane)}\nOn this flight it needs {need}."

    def _share_of_the_loop(self, lane: str) -> float | None:
        status = self.view.status
        costs, rate = cost_of(lane, status.settings.step), status.loop_rate_hz or status.rate_hz
        return costs[self.view.preferences.processor].share(rate) if costs and rate else None

    def _choose_processor(self) -> None:
        self.view.preferences.processor = PROCESSORS[self.processor.currentIndex()]
        self.release_focus()


def _added_cell(error_deg: float | None) -> Cell:
    colour = "danger" if error_deg == math.inf else "caution" if (error_deg or 0) > LIMIT_DEG else "ink"
    return Cell(added_text(error_deg), colour)
