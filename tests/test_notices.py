"""The catalogue of warnings against the source that raises them."""

import ast
import re
from pathlib import Path

from groundstation.notices import CATALOGUE, Extent, Notice, Severity
from groundstation.sentences import CliOption, Sentence

ROOT = Path(__file__).parents[1]


def raised_codes():
    for path in (ROOT / "groundstation").rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        for node in ast.walk(ast.parse(source if "Notice" in source else "")):
            is_notice = isinstance(node, ast.Call) and ast.unparse(node.func) in ("Notice", "Notice.of")
            if is_notice and node.args and isinstance(node.args[0], ast.Constant):
                yield node.args[0].value


def test_every_warning_that_is_raised_is_in_the_catalogue():
    raised = set(raised_codes())
    assert "silence" in raised
    assert raised - CATALOGUE.keys() == set()


def test_a_caller_can_be_more_exact_about_the_cause_or_the_cure():
    entry = CATALOGUE["silence"]
    assert tuple(Notice.of("silence")) == ("silence", f"{entry.cause} {entry.cure}")
    assert Notice.of("silence", "COM3 is quiet.").text == f"COM3 is quiet. {entry.cure}"
    assert Notice.of("silence", cure="Plug it in.").text == f"{entry.cause} Plug it in."
    assert Notice.of("silence").severity is Severity.ALARM


def test_a_warning_says_when_only_where_that_tells_something():
    def when(share, *spans):
        return Notice("no-gps", "No fix.", "Wait.", Extent(spans, share)).text.removeprefix("No fix. Wait.")

    assert when(1.0, (0, 1050)) == when(0.95, (0, 20), (30, 1050)) == ""
    assert when(0.001, (227.2, 227.9)) == " When: at 3:47."
    assert when(0.3, (12, 30)) == " When: from 0:12 to 0:30."
    assert when(0.3, (12, 30), (50, 61)) == " When: on and off from 0:12 to 1:01, 30% of the flight."


def test_a_front_end_can_name_every_option_that_the_catalogue_mentions():
    def plain_parts(text):
        parts = text.parts if isinstance(text, Sentence) else [text]
        return [part for part in parts if not isinstance(part, CliOption)]

    texts = [
        text for entry in CATALOGUE.values() for text in (entry.cause, entry.cure, *entry.cures.values())
    ]
    assert [part for text in texts for part in plain_parts(text) if re.search(r"--[a-z]", part)] == []
    assert Notice.of("several-vehicles").worded({"--vehicle": "the list"}).cure == "Choose with the list."
