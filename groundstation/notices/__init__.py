"""Warnings: the catalogue of all that there are, and each one as it is raised.

It imports only `formatting` and `sentences`.
"""

from groundstation.notices.catalogue import CATALOGUE
from groundstation.notices.entry import Severity, Situation
from groundstation.notices.notice import Extent, Notice

__all__ = ["CATALOGUE", "Extent", "Notice", "Severity", "Situation"]
