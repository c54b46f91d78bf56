"""Asks a vehicle for the messages that the filters need, without crowding the pilot off the link."""

from groundstation.telemetry.rates.meter import Seen
from groundstation.telemetry.rates.requester import WATCHED, RateRequester

__all__ = ["WATCHED", "RateRequester", "Seen"]
