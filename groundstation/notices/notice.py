"""One warning as it was raised, and when it held."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from groundstation.formatting import clock, percent
from groundstation.notices.catalogue import CATALOGUE
from groundstation.notices.entry import Severity, Situation
from groundstation.sentences import OptionNames, joined, worded

THROUGHOUT = 0.9  # a warning that held for this share of the flight does not say when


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
        if first == last:
            return f"at {first}"
        if len(self.spans) == 1:
            return f"from {first} to {last}"
        share = "under 1%" if self.share < 0.01 else percent(self.share)
        return f"on and off from {first} to {last}, {share} of the flight"


@dataclass(frozen=True)
class Notice:
    """One warning as it was raised. Programs match on `code`, which is stable; people read `text`."""

    code: str
    cause: str  # one sentence
    cure: str = ""
    extent: Extent | None = None  # None where the warning has no time in the flight
    diagnosis: str | None = None  # for a disagreement with the reference, the cause that fits, in one word
    recording: Path | None = None  # for trouble with a recording, its file

    @classmethod
    def of(
        cls,
        code: str,
        cause: str | None = None,
        cure: str | None = None,
        situation: Situation = Situation.LIVE,
        diagnosis: str | None = None,
    ) -> "Notice":
        """In the catalogue's words, except where the caller knows more about the cause or the cure."""
        entry = CATALOGUE[code]
        cure = entry.cure_in(situation) if cure is None else cure
        return cls(code, cause or entry.cause, cure, diagnosis=diagnosis)

    def __iter__(self) -> Iterator[str]:
        """It unpacks to its code and its text."""
        return iter((self.code, self.text))

    @property
    def severity(self) -> Severity:
        return CATALOGUE[self.code].severity

    @property
    def title(self) -> str:
        return CATALOGUE[self.code].title or self.code.replace("-", " ").capitalize()

    @property
    def brief(self) -> str:
        """The cause and the cure, for a warning that holds now."""
        return joined(self.cause, self.cure)

    @property
    def text(self) -> str:
        """The same, and when it held, unless that was nearly always."""
        is_partial = self.extent is not None and self.extent.share < THROUGHOUT
        return joined(self.brief, f"When: {self.extent}." if is_partial else "")

    def during(self, extent: Extent) -> "Notice":
        return replace(self, extent=extent)

    def worded(self, names: OptionNames) -> "Notice":
        """With a front end's names for the options that it mentions."""
        return replace(self, cause=worded(self.cause, names), cure=worded(self.cure, names))

    def as_json(self) -> dict[str, Any]:
        extent = self.extent
        return {
            "code": self.code,  # for programs to match on: it is stable
            "text": worded(self.text, {}),  # its cause and its cure, in words that may change
            "severity": self.severity.name.lower(),  # alarm, untrusted, caution or note
            "cause": worded(self.cause, {}),  # the cause alone
            "diagnosis": self.diagnosis,  # in one word, why the estimate and the reference disagree
            "start_s": extent and round(extent.first_s, 6),  # None for one about the file as a whole
            "end_s": extent and round(extent.last_s, 6),  # when it last held
            "share": extent and round(extent.share, 6),  # of the flight, from 0 to 1
        }
