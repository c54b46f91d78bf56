import json

import pytest

from groundstation.problems import InputError
from groundstation.session.markers import add_marker, markers_path, read_markers, remove_marker
from tests.support.summaries import AWKWARD_TEXTS


def test_markers_are_added_renamed_and_removed_beside_the_log(tmp_path):
    (log := tmp_path / "a.bin").write_bytes(b"flight")
    assert read_markers(log) == []
    add_marker(log, 9.1)
    add_marker(log, 2.0)
    add_marker(log, 5.0)
    add_marker(log, 9.1, "".join(AWKWARD_TEXTS))
    remove_marker(log, 5.0)
    assert [(m.time_s, m.text) for m in read_markers(log)] == [(2.0, "#2"), (9.1, "".join(AWKWARD_TEXTS))]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.bin", "a.bin.markers.json"]
    assert log.read_bytes() == b"flight"


def test_a_log_in_an_archive_has_its_markers_beside_the_archive(tmp_path):
    (tmp_path / "a.zip").touch()
    assert markers_path(tmp_path / "a.zip/logs/1.bin") == tmp_path / "a.zip.logs.1.bin.markers.json"


@pytest.mark.parametrize("text", ["", "[]", '{"markers": [{"time_s": NaN, "text": ""}]}', '{"markers": [1]}'])
def test_a_damaged_file_is_named_and_never_overwritten(tmp_path, text):
    (path := markers_path(tmp_path / "a.bin")).write_text(text)
    with pytest.raises(InputError, match=r"a\.bin\.markers\.json are damaged"):
        add_marker(tmp_path / "a.bin", 1.0)
    assert path.read_text() == text


@pytest.mark.parametrize("markers", [[{"time_s": 1.0, "text": "gust"}], {"spans": []}])
@pytest.mark.parametrize("edit", [add_marker, remove_marker])
def test_a_file_of_a_later_format_is_never_overwritten(tmp_path, markers, edit):
    text = json.dumps({"format": 2, "markers": markers})
    (path := markers_path(tmp_path / "a.bin")).write_text(text)
    with pytest.raises(InputError, match="written by a later release"):
        edit(tmp_path / "a.bin", 1.0)
    assert path.read_text() == text and list(tmp_path.iterdir()) == [path]


def test_unknown_keys_survive_an_edit(tmp_path):
    gust = {"time_s": 1.0, "text": "gust", "colour": "red"}
    (path := markers_path(tmp_path / "a.bin")).write_text(json.dumps({"pilot": "A", "markers": [gust]}))
    add_marker(tmp_path / "a.bin", 1.0, "stall")
    assert json.loads(path.read_text()) == {"format": 1, "pilot": "A", "markers": [gust | {"text": "stall"}]}
