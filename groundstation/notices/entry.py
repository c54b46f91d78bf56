"""What the catalogue knows of one warning."""

from collections.abc import Mapping
from enum import Enum, IntEnum
from typing import NamedTuple


class Severity(IntEnum):
    NOTE = 1
    CAUTION = 2
    UNTRUSTED = 3
    ALARM = 4


SEVERITY_MEANINGS = {
    Severity.NOTE: "The results hold",
    Severity.CAUTION: "Part of the result is weaker than usual",
    Severity.UNTRUSTED: "The attitudes shown can be far out",
    Severity.ALARM: "Data is being lost, or the pilot's link is affected",
}


class Situation(Enum):
    """Where the data comes from, which decides what the user can do about it."""

    LIVE = "Live"
    AT_LIMIT = "Where the link or the autopilot gives no more"
    ONE_WAY = "On a link that takes no requests"
    TELEMETRY_LOG = "In a telemetry log"
    ONBOARD_LOG = "In an onboard log"
    BOARD = "In a table, or from a board that prints one"


class Entry(NamedTuple):
    severity: Severity
    cause: str
    cure: str
    title: str = ""  # where the code is not plain enough
    cures: Mapping[Situation, str] = {}  # in place of `cure`

    def cure_in(self, situation: Situation) -> str:
        return self.cures.get(situation, self.cure)


LIVE, AT_LIMIT, ONE_WAY, TELEMETRY_LOG, ONBOARD_LOG, BOARD = Situation
NOTE, CAUTION, UNTRUSTED, ALARM = Severity
