"""docs/reference/ is what the code writes, and nothing else."""

import pytest

from tests.manual.reference import COMMAND, FOLDER, PAGES


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_what_the_code_writes(name):
    is_current = (FOLDER / name).read_text(encoding="utf-8") == PAGES[name]()
    assert is_current, f"docs/reference/{name} is out of date. Run: {COMMAND}"


def test_no_page_there_is_written_by_hand():
    assert {path.name for path in FOLDER.iterdir()} == set(PAGES)
