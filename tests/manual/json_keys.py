"""The tables of docs/reference/json.md, from the typed results and the comments on their fields."""

import dataclasses
import inspect
import re
import types
import typing
from collections.abc import Mapping, Sequence

from groundstation.analysis.results import FlightResult, Summary
from groundstation.export.jsonlines import PROPERTIES
from groundstation.notices import Notice
from groundstation.session import health
from groundstation.session.events import Event
from groundstation.session.settings import Settings
from tests.manual.field_comments import field_comments, key_comments
from tests.manual.markdown import sentence, table

PLAIN = {bool: "true or false", int: "number", float: "number", str: "text", types.NoneType: "null"}
TITLES = {FlightResult: "each log", Notice: "warning"}
NOT_WRITTEN = {(Event, "what_if"), (FlightResult, "summary")}  # the summary's keys stand at the top


class Key(typing.NamedTuple):
    name: str
    annotation: object
    comment: str


def json_tables():
    """One for each kind of object, starting with the one that is printed for each log."""
    kinds, tables = [FlightResult], []
    for kind in kinds:  # `_described` adds to them
        rows = [
            (f"`{key.name}`", _described(key.annotation, kinds), sentence(_in_json(key.comment)))
            for key in _keys_of(kind)
        ]
        tables.append(table(_title(kind).capitalize(), ("Key", "Value", "Meaning"), rows))
    counted = re.search(r"^COUNTED = {.*?^}", inspect.getsource(health), re.M | re.S)[0]
    counts = [(f"`{name}`", sentence(comment)) for name, comment in key_comments(counted).items()]
    return [*tables, table("Counts", ("Name", "What happened at those samples"), counts)]


def _title(kind):
    return TITLES.get(kind) or re.sub(r"(?<=.)([A-Z])", r" \1", kind.__name__).lower()


def _described(annotation, kinds):
    """In words, with a link to the table of each object, which is added to `kinds` if it is new."""
    origin, parts = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (types.UnionType, typing.Union):
        return " or ".join(dict.fromkeys(_described(part, kinds) for part in parts))
    if origin is Mapping:
        return f"{_described(parts[1], kinds)}, by name"
    if origin in (Sequence, tuple, list):
        return f"list of {_described(parts[0], kinds)}"
    if origin is typing.Literal:
        return ", ".join(f"`{part}`" for part in parts)
    if annotation is Settings:
        return "[settings](commands.md#settings), by their Python keywords"
    if annotation is not Notice and not dataclasses.is_dataclass(annotation):
        return PLAIN.get(annotation, "text")
    if annotation not in kinds:
        kinds.append(annotation)
    return f"[{_title(annotation)}](#{_title(annotation).replace(' ', '-')})"


def _keys_of(kind):
    if kind is Notice:
        comments = key_comments(inspect.getsource(Notice.as_json))
        numbers, always = ("start_s", "end_s", "share"), ("code", "text", "severity")
        hints = {
            name: str if name in always else (float if name in numbers else str) | None for name in comments
        }
        return [Key(name, hints[name], comment) for name, comment in comments.items()]
    hints, comments = typing.get_type_hints(kind), field_comments(kind)
    keys = [
        Key(name, hints[name], comment)
        for name, comment in comments.items()
        if (kind, name) not in NOT_WRITTEN
    ]
    for name in PROPERTIES.get(kind, ()):
        getter = getattr(kind, name).fget
        keys.append(Key(name, typing.get_type_hints(getter)["return"], getter.__doc__ or ""))
    return keys + _keys_of(Summary) if kind is FlightResult else keys


def _in_json(comment):
    return re.sub(r"\bNone\b", "`null`", comment)
