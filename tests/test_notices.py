"""The catalogue of warnings against the source that raises them."""

import ast
from pathlib import Path

from groundstation.notices import CATALOGUE, Notice, Severity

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
    assert Notice.of("silence") == ("silence", f"{entry.cause} {entry.cure}")
    assert Notice.of("silence", "COM3 is quiet.").text == f"COM3 is quiet. {entry.cure}"
    assert Notice.of("silence", cure="Plug it in.").text == f"{entry.cause} Plug it in."
    assert Notice.of("silence").severity is Severity.ALARM
