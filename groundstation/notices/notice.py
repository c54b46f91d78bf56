"""One warning as it was raised, and when it held."""

from typing import Any, NamedTuple

from groundstation.notices.catalogue import CATALOGUE, Severity, Situation


def clock(time_s: float) -> str:
    return f"{int(time_s) // 60}:{int(time_s) % 60:02}"


class Extent(NamedTuple):
    """When a warning held."""

    spans: tuple[tuple[float, float], ...]
    share: float  # of the flight, from 0 to 1

    @property
    def first_s(self) -> float:
        return self.spans[0][0]

    @property
    def last_s(self) -> float:
        return self.spans[-1][1]

    def __str__(self) -> str:
        first, last = clock(self.first_s), clock(self.last_s)
        is_unbroken = len(self.spans) == 1 or self.share > 0.995
        when = f"from {first} to {last}" if is_unbroken else f"on and off between {first} and {last}"
        share = "under 1%" if self.share < 0.01 else f"{self.share:.0%}"
        return f"{f'at {first}' if first == last else when}, for {share} of the flight"


class Notice(NamedTuple):
    """One warning as it was raised. Programs match on `code`, which is stable; people read `text`."""

    code: str
    text: str

    @classmethod
    def of(
        cls,
        code: str,
        cause: str | None = None,
        cure: str | None = None,
        situation: Situation = Situation.LIVE,
    ) -> "Notice":
        """In the catalogue's words, except where the caller knows more about the cause or the cure."""
        entry = CATALOGUE[code]
        return cls(
            code, f"{cause or entry.cause} {entry.cure_in(situation) if cure is None else cure}".strip()
        )

    @property
    def severity(self) -> Severity:
        return CATALOGUE[self.code].severity

    @property
    def title(self) -> str:
        return CATALOGUE[self.code].title or self.code.replace("-", " ").capitalize()

    @property
    def extent(self) -> Extent | None:
        """None unless it is a Finding, as for the next two."""
        return getattr(self, "_extent", None)

    @property
    def cause(self) -> str | None:
        return getattr(self, "_cause", None)

    @property
    def diagnosis(self) -> str | None:
        """For a disagreement with the reference, the cause that fits, in one word."""
        return getattr(self, "_diagnosis", None)

    def during(self, extent: Extent) -> "Notice":
        """For a warning that was worded before its time was known."""
        finding = Finding(self.code, f"{self.text} When: {extent}.")
        vars(finding).update(_extent=extent)
        return finding

    def as_json(self) -> dict[str, Any]:
        extent = self.extent
        return {
            **self._asdict(),
            "severity": self.severity.name.lower(),
            "cause": self.cause,
            "diagnosis": self.diagnosis,
            "start_s": extent and round(extent.first_s, 6),
            "end_s": extent and round(extent.last_s, 6),
            "share": extent and round(extent.share, 6),
        }


class Finding(Notice):
    """A warning about part of a flight. Like any Notice, it unpacks to its code and text."""

    @classmethod
    def over(
        cls,
        extent: Extent,
        code: str,
        situation: Situation,
        cause: str | None = None,
        cure: str | None = None,
        diagnosis: str | None = None,
    ) -> Notice:
        cause = cause or CATALOGUE[code].cause
        finding = cls.of(code, f"{cause} When: {extent}.", cure, situation)
        vars(finding).update(_extent=extent, _cause=cause, _diagnosis=diagnosis)
        return finding
