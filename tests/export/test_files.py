import errno
import os
import stat
import threading
from pathlib import Path

import pytest

from groundstation.export.files import output_file
from groundstation.export.text import printable
from groundstation.problems import InputError
from tests.support.onboard import ulog

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs links, pipes and file modes")


def write(path, inputs=(), data=b"new"):
    with output_file(path, inputs) as file:
        file.write(data)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_file_appears_only_when_it_is_whole(tmp_path):
    path = tmp_path / "out.csv"
    path.write_bytes(b"old")
    with output_file(path) as file:
        file.write(b"new")
        file.flush()
        assert path.read_bytes() == b"old"
    assert contents(tmp_path) == {"out.csv": b"new"}


@pytest.mark.parametrize("error", [KeyboardInterrupt, OSError])
def test_an_exception_leaves_the_old_file_and_keeps_its_own_name(tmp_path, error):
    (tmp_path / "out.csv").write_bytes(b"old")
    with pytest.raises(error), output_file(tmp_path / "out.csv") as file:
        file.write(b"half")
        raise error
    assert contents(tmp_path) == {"out.csv": b"old"}


@posix_only
@pytest.mark.parametrize("alias", ["input", "./folder/../input", "symbolic", "hard"])
def test_the_input_is_safe_under_any_name(tmp_path, monkeypatch, alias):
    monkeypatch.chdir(tmp_path)
    Path("input").write_bytes(b"flight")
    Path("folder").mkdir()
    Path("symbolic").symlink_to("input")
    Path("hard").hardlink_to("input")
    with pytest.raises(InputError, match="it is the input"):
        write(alias, [tmp_path / "input"])
    assert Path(alias).read_bytes() == b"flight"


def test_a_recording_that_is_yet_to_be_made_is_safe(tmp_path):
    with pytest.raises(InputError, match="it is the input"):
        write(tmp_path / "next", [tmp_path / "next"])


@pytest.mark.parametrize(("name", "data"), [("begun.TLOG", b""), ("renamed.csv", ulog({}))])
def test_any_other_flight_is_safe_by_name_or_by_content(tmp_path, name, data):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match="it is a flight log"):
        write(tmp_path / name)
    assert contents(tmp_path) == {name: data}


def test_the_source_of_a_normalizer_is_safe(tmp_path):
    (tmp_path / "mine.py").write_text("def svd(m): ...")
    with pytest.raises(InputError, match="program code"), output_file(tmp_path / "mine.py"):
        pass


def test_a_recording_that_takes_the_name_meanwhile_is_safe(tmp_path):
    with pytest.raises(InputError, match="it is a flight log"), output_file(tmp_path / "a.tlog"):
        (tmp_path / "a.tlog").write_bytes(b"flight")
    assert contents(tmp_path) == {"a.tlog": b"flight"}


@pytest.mark.parametrize(("name", "cause"), [("missing/out.csv", "does not exist"), (".", "is a folder")])
def test_an_impossible_place_is_explained(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        write(tmp_path / name)


def test_a_protected_file_is_not_replaced(tmp_path, monkeypatch):
    (tmp_path / "out.csv").write_bytes(b"old")
    monkeypatch.setattr(os, "access", lambda *arguments: False)  # a file mode would not stop root
    with pytest.raises(InputError, match="no permission"):
        write(tmp_path / "out.csv")


def test_a_full_disk_is_explained_and_leaves_nothing(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="the disk is full"):
        write(tmp_path / "out.csv")
    assert contents(tmp_path) == {}


@posix_only
def test_a_write_that_fails_halfway_is_explained_and_leaves_nothing(tmp_path):
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(InputError, match=r"cannot write .*out\.csv: File too large"):
            write(tmp_path / "out.csv", data=bytes(100_000))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(tmp_path) == {}


def test_a_dash_is_standard_output(capsysbinary):
    write("-")
    print("still open")
    assert capsysbinary.readouterr().out.startswith(b"newstill open")


@posix_only
def test_a_pipe_is_written_directly(tmp_path):
    pipe, received = tmp_path / "pipe", []
    os.mkfifo(pipe)
    reader = threading.Thread(target=lambda: received.append(pipe.read_bytes()), daemon=True)
    reader.start()
    write(pipe)
    reader.join(30)
    assert received == [b"new"]
    assert pipe.is_fifo()


@posix_only
def test_a_link_stays_a_link_and_a_private_file_private(tmp_path):
    (tmp_path / "real.csv").touch(0o600)
    (tmp_path / "link.csv").symlink_to("real.csv")
    write(tmp_path / "link.csv")
    assert (tmp_path / "link.csv").is_symlink()
    assert (tmp_path / "real.csv").read_bytes() == b"new"
    assert stat.S_IMODE((tmp_path / "real.csv").stat().st_mode) == 0o600


def test_printable_spells_out_controls_and_keeps_the_rest():
    assert printable("a\x1b[2J\r\n\x9b\u202e\udcff") == r"a\x1b[2J\r\n\x9b\u202e\udcff"
    assert printable('旋回\u3000é [b]"\\" =1+1') == '旋回\u3000é [b]"\\" =1+1'
