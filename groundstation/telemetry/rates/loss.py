"""The loss that a link has by itself, and whether a span has had more."""

import math

from groundstation.telemetry.rates.traffic import Span

SIGNIFICANT = 3.5  # standard deviations
MEMORY = 4000  # frames


class UsualLoss:
    def __init__(self) -> None:
        self._sent = self._lost = self._gaps = 0.0

    @property
    def share(self) -> float:
        return self._lost / max(self._sent, 1)

    @property
    def is_clean(self) -> bool:
        return self._lost < 1

    def add(self, span: Span) -> None:
        keep = min(MEMORY / max(self._sent, 1), 1)
        self._sent, self._lost = keep * self._sent + span.sent, keep * self._lost + span.lost
        self._gaps = keep * self._gaps + span.gaps

    def start_over(self, span: Span) -> None:
        self._sent, self._lost, self._gaps = span.sent, span.lost, span.gaps

    def is_exceeded(self, span: Span) -> bool:
        """By more than chance: the likelihood ratio of two loss rates against one, which holds for small
        counts too. A fade takes a run of frames, and counts for little more than one.
        """
        if span.lost < 2 or span.loss <= self.share:
            return False
        apart = _likelihood(self._lost, self._sent) + _likelihood(span.lost, span.sent)
        together = _likelihood(self._lost + span.lost, self._sent + span.sent)
        run = max(span.lost / max(span.gaps, 1), self._lost / max(self._gaps, 1), 1)
        return 2 * (apart - together) > (2 * run - 1) * SIGNIFICANT**2


def _likelihood(lost: float, sent: float) -> float:
    return sum(count * math.log(count / sent) for count in (lost, sent - lost) if count > 0)
