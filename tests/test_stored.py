import json

import pytest

from groundstation.stored import LaterFormatError, remove_stored, store


@pytest.mark.parametrize("later", [3, 2.5, "3", [3, 0]])
def test_a_later_format_is_neither_replaced_nor_removed(tmp_path, later):
    (path := tmp_path / "a.json").write_text(text := json.dumps({"format": later, "new": True}))
    with pytest.raises(LaterFormatError, match=r"a\.json was written by a later release"):
        store(path, 2, {})
    with pytest.raises(LaterFormatError):
        remove_stored(path, 2)
    assert path.read_text() == text and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("old", ['{"format": 1}', '{"format": 2}', "{}", "[3]", '{"form', ""])
def test_a_known_format_or_a_damaged_file_is_replaced(tmp_path, old):
    (path := tmp_path / "a.json").write_text(old)
    store(path, 2, {"theme": "dark"})
    assert json.loads(path.read_text()) == {"format": 2, "theme": "dark"}
    remove_stored(path, 2)
    assert list(tmp_path.iterdir()) == []
