"""docs/reference/ is what the code writes, and nothing else."""

import json

import pytest
from click.testing import CliRunner

from cy_core import METHODS
from cy_core.estimator.settings import PRECISIONS
from cy_core.normalizers.costs import PROCESSORS
from groundstation.cli import groundstation as program
from groundstation.export.columns import column_names, meaning_of
from tests.manual.reference import COMMAND, FOLDER, PAGES
from tests.surface import describe
from tests.surface.releases import RELEASES


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_what_the_code_writes(name):
    is_current = (FOLDER / name).read_text(encoding="utf-8") == PAGES[name]()
    assert is_current, f"docs/reference/{name} is out of date. Run: {COMMAND}"


def test_no_page_there_is_written_by_hand():
    assert {path.name for path in FOLDER.iterdir()} == set(PAGES)


def test_every_key_that_analyze_prints_is_in_its_table():
    arguments = [
        "analyze",
        str(RELEASES["1.1.0"].recording),
        "--json",
        "--loop-rate",
        "20",
        "--sweep-rate",
        "10",
    ]
    printed = json.loads(CliRunner().invoke(program, arguments, catch_exceptions=False).stdout)
    keys = {path.rpartition(".")[2].removesuffix("[]") for path in describe.keys(printed)}
    names = {*METHODS, *PROCESSORS, *PRECISIONS, *printed["verdict"]["shared_error_deg"]}
    tables = PAGES["json.md"]() + PAGES["commands.md"]()
    assert {key for key in keys - names if f"`{key}`" not in tables} == set()


def test_every_csv_column_has_a_meaning():
    names = column_names(("taylor", "active"), all_methods=True, sensors=True)
    assert [name for name in names if not meaning_of(name)] == []
