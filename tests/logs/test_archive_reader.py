import gzip
import random
from contextlib import closing

import pytest

from groundstation.cli.batch import _in_reading_order
from groundstation.export.job import Job
from groundstation.logs import archive_reader, files
from groundstation.logs.archive_reader import ArchiveReader
from groundstation.logs.formats import open_log
from groundstation.logs.listing import find_logs
from groundstation.problems import InputError
from tests.support.onboard import LAYOUTS, dataflash, imu, records_of, stream_of, tarred, zipped

COUNTS = random.Random(1).sample(range(100, 130), 30)
MEMBERS = {f"{count}.bin": dataflash(LAYOUTS, imu(count)) for count in COUNTS}


def samples_of(log, reader):
    with reader.holding(log):
        return len(stream_of(records_of(open_log(log)), "IMU"))


@pytest.mark.parametrize("in_memory", [1 << 20, 1000])
def test_a_compressed_tar_is_unpacked_once_for_all_its_logs(saved, monkeypatch, in_memory):
    archive = saved(tarred(MEMBERS, "w:gz"), "day.tgz")
    jobs = [job for _, job in _in_reading_order([Job(log) for log in find_logs(archive).logs])]
    opened = []
    counting = {rb"\x1f\x8b": lambda file: opened.append(file) or gzip.open(file)}  # noqa: SIM115
    monkeypatch.setattr(files, "COMPRESSIONS", counting)
    monkeypatch.setattr(archive_reader, "LARGEST_IN_MEMORY", in_memory)
    with closing(ArchiveReader()) as reader:
        assert [samples_of(job.log, reader) for job in jobs] == COUNTS
    assert len(opened) == 1 and not files.unpacked_copies


@pytest.mark.parametrize("in_memory", [1 << 20, 1000])
def test_logs_can_be_asked_for_in_any_order_from_any_archive(saved, monkeypatch, in_memory):
    monkeypatch.setattr(archive_reader, "LARGEST_IN_MEMORY", in_memory)
    tar, zip_file = saved(tarred(MEMBERS, "w:xz"), "a.tar.xz"), saved(zipped(MEMBERS), "b.zip")
    logs = [tar / "120.bin", tar / "101.bin", zip_file / "110.bin", tar / "120.bin", tar / "120.bin"]
    with closing(ArchiveReader()) as reader:
        assert [samples_of(log, reader) for log in logs] == [120, 101, 110, 120, 120]
        with pytest.raises(InputError, match="does not exist"):
            samples_of(tar / "absent.bin", reader)


def test_a_log_that_is_cut_off_is_still_said_to_be(saved):
    whole = tarred({"a.bin": dataflash(LAYOUTS, imu(9000))}, "w:gz")
    path = saved(whole[: len(whole) // 2], "cut.tgz") / "a.bin"
    with closing(ArchiveReader()) as reader, reader.holding(path):
        records_of(log := open_log(path))
    assert "cut off" in log.notices[0].text
