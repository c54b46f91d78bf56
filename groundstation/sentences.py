"""Sentences that name something the user can set, which each front end calls by its own name.

The command line has `--rate`, the window a field, and MAVProxy a `dcm` command. Such a sentence keeps its
parts, so that nobody has to look for flags in finished text.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

# A front end's names for the options, by their flags. An option that it lacks keeps its flag.
OptionNames = Mapping[str, str]


@dataclass(frozen=True)
class CliOption:
    flag: str  # such as "--imu"
    value: str = ""

    def named(self, names: OptionNames) -> str:
        if self.flag not in names:
            return f"{self.flag} {self.value}".strip()
        return f"{self.value} as {names[self.flag]}" if self.value else names[self.flag]


class Sentence(str):
    """Sentence("Ask for more with ", CliOption("--rate"), ".") is a str, worded for the command line.

    A part may be another Sentence. An f-string or `+` gives a plain str, which has forgotten its options.
    """

    __slots__ = ("parts",)
    parts: tuple[str | CliOption, ...]

    def __new__(cls, *parts: str | CliOption) -> "Sentence":
        sentence = super().__new__(cls, "".join(worded(part, {}) for part in parts))
        sentence.parts = parts
        return sentence

    def __reduce__(self) -> tuple[Any, ...]:
        return Sentence, self.parts

    def __str__(self) -> str:
        """Itself, so that `str(error)` keeps the options of an error that was raised with a Sentence."""
        return self


def worded(text: str | CliOption, names: OptionNames) -> str:
    """As a plain str, with a front end's names for the options."""
    if isinstance(text, CliOption):
        return text.named(names)
    return "".join(worded(part, names) for part in text.parts) if isinstance(text, Sentence) else text


def joined(*sentences: str) -> Sentence:
    """One after the other, with a space between them. Empty ones are left out."""
    spaced = [part for sentence in sentences if sentence for part in (" ", sentence)]
    return Sentence(*spaced[1:])
