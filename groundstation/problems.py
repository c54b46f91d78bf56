"""What the user is told when something is wrong. Every text names the cause and the cure."""

from typing import NamedTuple


class InputError(Exception):
    """A file, link or library cannot be used. The command line prints it and exits with 1."""


class Notice(NamedTuple):
    """A warning. Programs match on `code`, which is stable; people read `text`."""

    code: str
    text: str
