"""Every lane against the reference, over the plotted or selected span."""

from typing import Any

from cy_core.rows import Flag
from groundstation import formatting
from groundstation.analysis.ranking import rank_span
from groundstation.analysis.verdict import short_ranking
from groundstation.session.scores import Score
from groundstation.ui.controls import label, row
from groundstation.ui.panels.method_table import Cell, Column, MethodTable
from groundstation.ui.view import View

MOST_SETTLING = 1 / 3  # of a span that can still be ranked


class Scores(MethodTable):
    title, key = "Scores", "F8"
    columns = (
        Column(("Orthogonality", "worst"), 62, "Orthogonality: how far the matrix went out of square."),
        Column(("Tilt", "RMS"), 52, "Tilt: the angle between the method's “down” and the reference's."),
        Column(("Heading", "RMS"), 60, "Heading: how far the method's was from the reference's."),
        Column(("Added", "worst"), 62, "Added: the error that the method itself adds, its angle from exact."),
        Column(("Times", "diverged"), 56, "Diverged: its matrix broke, and was restarted from exact."),
    )

    def __init__(self, view: View) -> None:
        super().__init__(view, view.lanes)
        self.span, self.ranking = label(role="small", wrap=True), label(role="muted", wrap=True)
        self.span.setToolTip("Shift and a drag across a plot score a span of your own")
        self.scores: dict[str, Score] = {}
        self.lay_out(row(self.span), row(self.ranking))

    def state(self) -> Any:
        view = self.view
        codes = sorted(notice.code for notice in (*view.status.warnings, *view.status.earlier_warnings))
        return view.scored_span, view.selection, view.content, codes

    def changed(self) -> None:
        view, history, span = self.view, self.view.source.history, self.view.scored_span
        self.scores, settling = history.scores(*span), history.share_with(Flag.SETTLING, *span)
        what = (
            "The selection"
            if view.selection
            else "The whole flight"
            if view.shows_all
            else "The plotted span"
        )
        unscored = f". Settling, so not scored: {settling:.0%}" if settling >= 0.01 else ""
        self.span.setText(
            f"{what}, {formatting.clock(span[0], 1)} to {formatting.clock(span[1], 1)}{unscored}"
        )
        if settling > MOST_SETTLING:
            self.ranking.setText("No ranking: the filter was settling too often")
        else:
            self.ranking.setText(short_ranking(rank_span(history, view.status, *span)))

    def cells(self, lane: str) -> list[Cell]:
        score, limits = self.scores.get(lane), self.view.preferences.limits
        if score is None:
            return [Cell(formatting.NO_VALUE)] * len(self.columns)
        figures = (
            (formatting.scientific, score.orthogonality_max, limits.orthogonality),
            (formatting.degrees, score.tilt_rms_deg, limits.tilt),
            (formatting.degrees, score.heading_rms_deg, limits.heading),
            (formatting.degrees, score.added_error_max_deg, limits.tilt),
        )
        return [
            *(
                Cell(spell(error), "danger" if (error or 0) > limit else "ink")
                for spell, error, limit in figures
            ),
            Cell(str(score.resets), "danger" if score.resets else "ink"),
        ]
