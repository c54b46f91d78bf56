"""What every link offers."""

from abc import ABC, abstractmethod
from collections.abc import Hashable

from groundstation.notices import Notice

# A sender, and consecutive bytes from it.
Run = tuple[Hashable, bytes]


class Link(ABC):
    """Once open, a link never raises: it reports trouble in `problem` and mends itself where it can."""

    name: str
    #: Whether the other end sends nothing until it has heard from us.
    speaks_first = False
    problem: Notice | None = None

    @abstractmethod
    def read(self, timeout: float) -> list[Run]:
        """Everything that has arrived, in order, waiting at most `timeout` seconds for the first byte.

        A connection that is made anew is a new peer, so a frame cut by the break is never completed.
        """

    @abstractmethod
    def write(self, data: bytes, peer: Hashable | None = None) -> None:
        """Send to `peer`, or to the latest one. Bytes that cannot go at once are dropped. Thread-safe."""

    @abstractmethod
    def close(self) -> None:
        """Release the port. Closing twice is harmless."""

    def diagnose(self, bytes_seen: int, frames_seen: int, has_worked: bool = False) -> Notice:
        """Why no vehicle has been heard for some seconds, given what did arrive in that time."""
        if self.problem is not None:
            return self.problem
        if bytes_seen == 0 and has_worked:  # so it is set up rightly
            cure = "Check the aircraft's power, the radio, and any program that forwards the data."
            return Notice.of("silence", f"Nothing is arriving on {self.name} any more.", cure)
        if bytes_seen == 0:
            return Notice.of("silence", f"Nothing is arriving on {self.name}.", self._cure_for_silence())
        # Noise passes a CRC now and then, so a stray frame in a flood of bytes does not make it MAVLink.
        if frames_seen * 1000 < bytes_seen:
            return self._explain_noise()
        return Notice.of("no-vehicle", f"MAVLink is arriving on {self.name}, but not from a vehicle.")

    @abstractmethod
    def _cure_for_silence(self) -> str: ...

    def _explain_noise(self) -> Notice:
        return Notice.of("not-mavlink", f"Data is arriving on {self.name}, but it is not MAVLink.")
