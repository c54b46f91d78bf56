"""Joins the chunks in which ArduPilot logs a long MSG from version 4.7 on."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from groundstation.logs.dataflash.layouts import times
from groundstation.logs.onboard.state import LONGEST_TEXT
from groundstation.logs.onboard.tables import PLACE, Tables

CHUNKS_WITHIN = 4096  # bytes of the file; they are written one after another, with little between
LOST_CHUNK = "…".encode()


class LoggedText(NamedTuple):
    place: int
    time: float
    text: bytes


class _Unfinished(NamedTuple):
    so_far: LoggedText
    next_chunk: float
    last_place: int


class TextJoiner:
    """Nothing marks a text's last chunk, so each text waits until the file has gone well past it."""

    def __init__(self) -> None:
        self._unfinished: dict[float, _Unfinished] = {}  # by the text's ID
        self._finished: list[LoggedText] = []  # those that wait for one which began before them

    def texts(self, tables: Tables) -> list[LoggedText]:
        """Those that are complete after this block, in the file's order. No tables mean the file's end."""
        found = [*self._finished, *self._take_chunks(tables)]
        reached = max((table[PLACE][-1] for table in tables.values() if len(table[PLACE])), default=None)
        for number, waiting in list(self._unfinished.items()):
            if reached is None or reached - waiting.last_place > CHUNKS_WITHIN:
                found.append(self._unfinished.pop(number).so_far)
        first_open = min((waiting.so_far.place for waiting in self._unfinished.values()), default=math.inf)
        self._finished = [text for text in found if text.place > first_open]
        return sorted(text for text in found if text.place < first_open)

    def _take_chunks(self, tables: Tables) -> Iterator[LoggedText]:
        table = tables.get("MSG", {})
        if "Message" not in table:
            return
        columns = (table[PLACE].tolist(), times(table).tolist(), table["Message"].tolist())
        chunks = [
            LoggedText(place, time, text.partition(b"\0")[0])
            for place, time, text in zip(*columns, strict=True)
        ]
        if "ID" not in table or "Seq" not in table:
            yield from chunks
            return
        for chunk, number, index in zip(chunks, table["ID"].tolist(), table["Seq"].tolist(), strict=True):
            earlier = self._unfinished.pop(number, None)
            if earlier and index >= earlier.next_chunk and chunk.place - earlier.last_place <= CHUNKS_WITHIN:
                begun, is_after_loss = earlier.so_far, index > earlier.next_chunk
            else:
                if earlier:
                    yield earlier.so_far
                begun, is_after_loss = chunk._replace(text=b""), index > 0
            text = (begun.text + LOST_CHUNK * is_after_loss + chunk.text)[:LONGEST_TEXT]
            self._unfinished[number] = _Unfinished(begun._replace(text=text), index + 1, chunk.place)
