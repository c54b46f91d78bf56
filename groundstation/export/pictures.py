"""The report's finished pictures. They are apart from `plots`, which takes long to import."""

from collections.abc import Sequence
from typing import NamedTuple


class Picture(NamedTuple):
    title: str
    caption: str
    svg: bytes


class Pictures(NamedTuple):
    added: Picture | None = None  # for the first page
    methods: Sequence[Picture] = ()
    flight: Sequence[Picture] = ()
