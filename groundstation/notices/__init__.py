"""Warnings: the catalogue of all that there are, and each one as it is raised.

It imports nothing else of the project.
"""

from groundstation.notices.catalogue import CATALOGUE, Severity, Situation
from groundstation.notices.notice import Extent, Finding, Notice, clock

__all__ = ["CATALOGUE", "Extent", "Finding", "Notice", "Severity", "Situation", "clock"]
