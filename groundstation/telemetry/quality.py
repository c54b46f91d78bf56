"""How well a link carried one sender's frames."""

from dataclasses import dataclass

from cy_core.mavlink.scanner import Tally


@dataclass(frozen=True)
class LinkQuality:
    received: int  # frames of the vehicle that is followed
    lost: int  # by its sequence numbers. A frame that is up to 64 places late is not lost
    duplicates: int
    crc_failures: int  # these two are for the whole link: damaged bytes have no sender
    junk_bytes: int

    @classmethod
    def of(cls, tally: Tally, source: int) -> "LinkQuality":
        return cls(*tally.sequence(source), tally.crc_failures, tally.junk_bytes)

    @property
    def loss(self) -> float:
        """The share that was lost, from 0 to 1."""
        return self.lost / (self.lost + self.received) if self.lost else 0.0
