import errno
import os
import subprocess
import sys
import threading
import time
from contextlib import closing

import pytest

from groundstation.logs import places
from groundstation.logs import recorder as module
from groundstation.logs.recorder import Recorder
from groundstation.problems import InputError

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files and limits")


def wait_for(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def record(number):
    return number.to_bytes(50, "big")


@pytest.fixture
def recorder(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "SYNC_EVERY_S", 0.02)
    with closing(Recorder(tmp_path / "vol d'été.tlog")) as recorder:
        yield recorder


class Disk:
    """Stands between the recorder and its file, to run out of room, fail or hang."""

    def __init__(self, monkeypatch, path):
        self.room, self.error, self.syncs = 10**9, errno.ENOSPC, 0
        self.answers = {"write": threading.Event(), "fsync": threading.Event()}
        self.wake()
        self._ours = path.stat()
        for name in self.answers:
            monkeypatch.setattr(os, name, self._standing_in_for(name, getattr(os, name)))

    def wake(self):
        for event in self.answers.values():
            event.set()

    def _standing_in_for(self, name, real):
        def call(file, *data):
            if not os.path.samestat(os.fstat(file), self._ours):
                return real(file, *data)
            self.answers[name].wait(30)
            if name == "fsync" and self.error != errno.EIO:
                self.syncs += 1
                return real(file)
            if self.room == 0 or name == "fsync":
                raise OSError(self.error, os.strerror(self.error))
            count = real(file, data[0][: self.room])
            self.room -= count
            return count

        return call


@pytest.fixture
def disk(recorder, monkeypatch):
    disk = Disk(monkeypatch, recorder.path)
    yield disk
    disk.wake()


def test_everything_written_is_there_after_close(recorder):
    for number in range(5000):
        recorder.write(record(number))
    recorder.close()
    recorder.write(b"too late")
    assert recorder.path.read_bytes() == b"".join(map(record, range(5000)))
    assert (recorder.size, recorder.problem) == (250_000, None)


def test_a_file_that_got_no_byte_is_removed(recorder):
    assert recorder.path.exists()
    recorder.close()
    assert not recorder.path.exists()


@posix
def test_a_file_that_took_our_name_is_not_removed(recorder):
    recorder.path.rename(recorder.path.with_name("moved.tlog"))
    recorder.path.write_bytes(b"another flight")
    recorder.close()
    assert recorder.path.read_bytes() == b"another flight"


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "old.tlog").write_bytes(b"precious")
    for path in (tmp_path / "old.tlog", tmp_path):
        with pytest.raises(InputError, match="already exists"):
            Recorder(path)
    assert (tmp_path / "old.tlog").read_bytes() == b"precious"


def test_a_missing_folder(tmp_path):
    with pytest.raises(InputError, match=r"folder does not exist.*--record"):
        Recorder(tmp_path / "nowhere" / "flight.tlog")


def test_default_names_are_dated_and_unique(tmp_path, monkeypatch):
    monkeypatch.setattr(places.platformdirs, "user_data_path", lambda name, **_: tmp_path / name)
    monkeypatch.setattr(time, "strftime", lambda form, real=time.strftime: real(form, time.gmtime(86400)))
    with closing(Recorder(None)) as first, closing(Recorder(None)) as second:
        assert first.path == tmp_path / "dcm-groundstation" / "flight-1970-01-02-000000.tlog"
        assert second.path == first.path.with_stem("flight-1970-01-02-000000-2")


def test_a_killed_program_keeps_its_records_even_while_fsync_hangs(tmp_path):
    code = (
        "import os, pathlib, sys, time\n"
        "from groundstation.logs.recorder import Recorder\n"
        "os.fsync = lambda file: time.sleep(60)\n"
        "recorder = Recorder(pathlib.Path(sys.argv[1]))\n"
        "for number in range(100): recorder.write(number.to_bytes(50, 'big'))\n"
        "time.sleep(60)"
    )
    path = tmp_path / "flight.tlog"
    with subprocess.Popen([sys.executable, "-c", code, path]) as child:
        try:
            wait_for(lambda: path.exists() and path.stat().st_size == 5000)
        finally:
            child.kill()
    assert path.read_bytes() == b"".join(map(record, range(100)))


def test_the_file_is_synced_again_and_again(recorder, disk):
    recorder.write(record(1))
    wait_for(lambda: disk.syncs >= 3)
    assert recorder.problem is None


@posix
def test_a_real_size_limit_cuts_a_record_that_is_completed_when_it_lifts(tmp_path):
    code = (
        "import pathlib, resource, sys, time\n"
        "from groundstation.logs.recorder import Recorder\n"
        "limits = resource.getrlimit(resource.RLIMIT_FSIZE)\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (1025, limits[1]))\n"
        "recorder = Recorder(pathlib.Path(sys.argv[1]))\n"
        "for number in range(100): recorder.write(number.to_bytes(50, 'big'))\n"
        "while not recorder.problem: time.sleep(0.01)\n"
        "print(recorder.size, *recorder.problem)\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, limits)\n"
        "recorder.close()\n"
        "print(recorder.size, *recorder.problem)"
    )
    path = tmp_path / "flight.tlog"
    during, after = subprocess.check_output(
        [sys.executable, "-c", code, path], text=True, timeout=60
    ).splitlines()
    assert during.startswith("1025 disk-full Not recording")
    assert after.startswith("5000 disk-full")
    assert "nothing was lost" in after
    assert path.read_bytes() == b"".join(map(record, range(100)))


def test_a_full_backlog_drops_whole_records_and_says_how_much(recorder, disk, monkeypatch):
    monkeypatch.setattr(module, "BACKLOG_BYTES", 500)
    disk.room = 25
    recorder.write(record(0))
    wait_for(lambda: recorder.problem)
    for number in range(1, 30):
        recorder.write(record(number))
    assert "being lost" in recorder.problem.text
    disk.room = 10**9
    wait_for(lambda: recorder.size == 500)
    recorder.write(record(30))
    recorder.close()
    assert recorder.path.read_bytes() == b"".join(map(record, [*range(10), 30]))
    assert "1,000 bytes were lost" in recorder.problem.text


@pytest.fixture
def no_spare_place(tmp_path, monkeypatch):
    (tmp_path / "a file").touch()
    monkeypatch.setattr(places, "data_folder", lambda: tmp_path / "a file" / "data")
    monkeypatch.setattr(places.tempfile, "gettempdir", lambda: tmp_path / "a file" / "temporary")


@pytest.mark.parametrize("error", [errno.ENOSPC, errno.ENODEV])
def test_what_the_disk_never_takes_is_saved_elsewhere(recorder, disk, error):
    disk.room, disk.error = 75, error
    recorder.write(b"".join(map(record, range(9))))
    recorder.close()
    rest = places.data_folder() / "vol d'été-rest.tlog"
    assert recorder.path.read_bytes() + rest.read_bytes() == b"".join(map(record, range(9)))
    assert recorder.problem.code == "recording-split"
    assert str(rest) in recorder.problem.text


def test_a_spare_folder_without_room_keeps_no_half_copy(tmp_path, monkeypatch):
    monkeypatch.setattr(places.tempfile, "gettempdir", lambda: tmp_path)

    def runs_out():
        yield bytes(100_000)
        raise OSError(errno.ENOSPC, "full")

    tries = iter([runs_out(), [b"whole"]])
    path, file = places.rescue("flight", lambda: next(tries))
    os.close(file)
    assert (path, path.read_bytes()) == (tmp_path / "flight.tlog", b"whole")
    assert list(places.data_folder().iterdir()) == []


def test_closing_with_every_disk_full_says_what_is_missing(recorder, disk, no_spare_place):
    disk.room = 50
    recorder.write(record(0) + record(1))
    recorder.close()
    assert "lacks 50 bytes because the disk is full" in recorder.problem.text


def test_a_vanished_disk(recorder, disk):
    disk.room, disk.error = 0, errno.ENODEV
    recorder.write(record(0))
    wait_for(lambda: recorder.problem)
    assert recorder.problem.code == "disk-failed"


def test_a_failed_sync_is_never_forgotten(recorder, disk):
    disk.error = errno.EIO
    recorder.write(record(0))
    wait_for(lambda: recorder.problem)
    disk.error = errno.ENOSPC
    recorder.close()
    assert "could not be saved" in recorder.problem.text


@posix
def test_renaming_the_file_is_harmless_and_deleting_it_loses_nothing(recorder):
    moved = recorder.path.rename(recorder.path.with_name("moved.tlog"))
    recorder.write(record(0))
    wait_for(lambda: moved.read_bytes() == record(0))
    assert recorder.problem is None
    moved.unlink()
    wait_for(lambda: recorder.problem)
    recorder.write(record(1))
    recorder.path.unlink()
    recorder.write(record(2))
    recorder.close()
    assert recorder.path == places.data_folder() / "vol d'été.tlog"
    assert recorder.path.read_bytes() == b"".join(map(record, range(3)))
    assert recorder.problem.code == "recording-deleted"
    assert f"goes on in {recorder.path}" in recorder.problem.text


@posix
def test_a_deleted_file_that_cannot_be_copied_is_called_lost(recorder, no_spare_place):
    recorder.path.unlink()
    wait_for(lambda: recorder.problem)
    assert "is lost" in recorder.problem.text


@pytest.mark.parametrize("call", ["write", "fsync"])
def test_a_hanging_disk_is_reported_and_cannot_hold_up_closing(tmp_path, monkeypatch, call):
    for name in ("SYNC_EVERY_S", "STALLED_AFTER_S", "CLOSE_WITHIN_S"):
        monkeypatch.setattr(module, name, 0.05)
    recorder = Recorder(tmp_path / "flight.tlog")
    disk = Disk(monkeypatch, recorder.path)
    disk.answers[call].clear()
    recorder.write(record(0))
    wait_for(lambda: recorder.problem)
    assert recorder.problem.code == "disk-stalled"
    recorder.close()
    if call == "write":
        wait_for(lambda: recorder.problem.code == "recording-split")
        assert (places.data_folder() / "flight-rest.tlog").read_bytes() == record(0)
    else:
        assert "may be missing" in recorder.problem.text
    disk.wake()
