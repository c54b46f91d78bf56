import subprocess
import sys

import pytest

from groundstation.drafts import Draft, discard_open_drafts

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it cannot remove an open file")

WRITER = """
import pathlib, sys
from groundstation.drafts import Draft
with Draft(pathlib.Path(sys.argv[1])):
    print(flush=True)
    input()
"""


def publish(path):
    with Draft(path) as draft:
        draft.sync()
        draft.publish()


def test_the_next_draft_removes_that_of_a_killed_writer_and_spares_a_living_one(tmp_path):
    (tmp_path / "download.part").touch()
    command = [sys.executable, "-c", WRITER, tmp_path / "theirs.csv"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        publish(tmp_path / "ours.csv")
        assert len(list(tmp_path.glob(".*.part"))) == 1
        writer.kill()
    publish(tmp_path / "ours.csv")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["download.part", "ours.csv"]


def test_drafts_can_be_discarded_without_unwinding(tmp_path):
    with Draft(tmp_path / "a.csv"), Draft(tmp_path / "b.csv"):
        assert len(list(tmp_path.iterdir())) == 2
        discard_open_drafts()
        assert list(tmp_path.iterdir()) == []
