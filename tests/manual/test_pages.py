"""The manual stays short, and all that it points to exists."""

import re

import pytest

from tests.manual.pages import GENERATED, ROOT, WRITTEN, code_spans_of, name_of, prose_of, text_of
from tests.surface import describe

MOST_WORDS = 11_000
each_page = pytest.mark.parametrize("page", WRITTEN, ids=name_of)


def links_of(page):
    """Each as its file and its anchor. Those to the web are left out."""
    targets = (target.partition("#") for target in re.findall(r"\]\(([^)\s]+)\)", prose_of(page)))
    return [
        ((page.parent / path).resolve() if path else page, at) for path, _, at in targets if ":" not in path
    ]


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_the_written_pages_stay_short():
    words = {name_of(page): len(text_of(page).split()) for page in WRITTEN}
    assert sum(words.values()) <= MOST_WORDS, words


@each_page
def test_links_and_pictures_resolve(page):
    broken = [
        f"{path.name}#{anchor}"
        for path, anchor in links_of(page)
        if not path.exists() or (anchor and anchor not in anchors_of(path))
    ]
    assert broken == []


def test_every_page_and_picture_is_linked():
    linked = {path for page in WRITTEN for path, _ in links_of(page)}
    everything = [*WRITTEN[1:], *GENERATED, *(ROOT / "resources" / "pictures").iterdir()]
    assert [name_of(path) for path in everything if path.resolve() not in linked] == []


@each_page
def test_the_source_files_that_it_names_exist(page):
    folders = ("benchmarks/", "cy_core/", "examples/", "groundstation/", "tests/")
    named = [span for span in code_spans_of(page) if span.startswith(folders)]
    assert [path for path in named if not (ROOT / path).exists()] == []


@each_page
def test_the_flags_that_it_names_exist(page):
    flags = {flag for command in describe.flags().values() for flag in command} | {"--help"}
    named = [span.split()[0] for span in code_spans_of(page) if re.match(r"--[a-z]", span)]
    assert [flag for flag in named if flag not in flags] == []
