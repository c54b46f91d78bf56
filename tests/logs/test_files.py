"""Compressed logs, archives, folders, and files that are no log."""

import bz2
import gzip
import lzma
import random
import tracemalloc
import zipfile

import pytest

from groundstation.logs import files, tlog
from groundstation.logs.formats import open_log
from groundstation.logs.listing import find_logs, holds_several, is_flight_log
from groundstation.problems import InputError
from tests.support.onboard import (
    LAYOUTS,
    as_text,
    combined,
    dataflash,
    imu,
    records_of,
    stream_of,
    tarred,
    ulog,
    zipped,
)
from tests.support.streams import Sender, as_tlog

BIN = dataflash(LAYOUTS, imu(300))
LOGS = {
    "a.bin": BIN,
    "a.log": as_text(LAYOUTS, imu(300)).encode("utf-16"),
    "a.ulg": ulog(combined(300)),
    "a.tlog": as_tlog([Sender().imu(number) for number in range(300)]),
}
EEPROM = b"PA\x06\0" + bytes(16380)


PACKINGS = {
    "gz": gzip.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "bz2": bz2.compress,
    "gz in two parts": lambda data: gzip.compress(data[:999]) + gzip.compress(data[999:]) + bytes(99),
    "gz, padded": lambda data: gzip.compress(data) + b"\xff" * 99,
    "xz, padded": lambda data: lzma.compress(data, preset=0) + bytes(1024),
    "zip": lambda data: zipped({"notes.txt": b"Windy.", "__MACOSX/._a.bin": b"?", "logs/a.bin": data}),
    "zip, stored": lambda data: zipped({"a": data}, zipfile.ZIP_STORED),
    "gz in a zip": lambda data: zipped({"a.gz": gzip.compress(data)}),
    "tar.gz": lambda data: tarred({"eeprom.bin": EEPROM, "a": data}, "w:gz"),
}


@pytest.mark.parametrize("packing", PACKINGS)
@pytest.mark.parametrize("name", LOGS)
def test_a_packed_log_gives_the_plain_one_s_records(opened, name, packing):
    log = opened(PACKINGS[packing](LOGS[name]))
    assert records_of(log).tobytes() == records_of(opened(LOGS[name])).tobytes()
    assert [block.progress for block in log.blocks()][-1] == 1 and log.notices == []


def test_a_packed_telemetry_log_can_be_resumed(opened, monkeypatch):
    monkeypatch.setattr(tlog, "BLOCK_BYTES", 2000)
    log = opened(gzip.compress(LOGS["a.tlog"]))
    blocks = list(log.blocks())
    assert [b.records.tobytes() for b in log.blocks(blocks[2].resume)] == [
        b.records.tobytes() for b in blocks[3:]
    ]


def test_a_log_is_not_unpacked_into_memory(opened):
    log = opened(gzip.compress(BIN + bytes(40 << 20), 1))
    tracemalloc.start()
    try:
        assert len(stream_of(records_of(log), "IMU")) == 300
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", LOGS)
def test_a_compressed_log_that_is_cut_off_gives_what_it_has_and_says_so(opened, name):
    packed = gzip.compress(LOGS[name])
    log = opened(packed[: len(packed) * 3 // 4])
    assert 100 < len(records_of(log)) < 300
    assert "cut off" in log.notices[0].text


def patched(data, marker, offset, value):
    at = data.rindex(marker) + offset
    return data[:at] + bytes([value]) + data[at + 1 :]


REFUSED = {
    "its format records .FMT. are missing": BIN[len(dataflash(LAYOUTS, [])) :],
    "format records are missing.*FMT": as_text(LAYOUTS, imu(9)).partition("TimeUS,C,MI,SS")[2].encode(),
    "PX4 log, but its format records": b"\x08\0S\x2f\x73\x13\x20\x25\x0c\xbb\x12" + LOGS["a.ulg"][-999:],
    "only zeros.*card": bytes(200_000),
    "only erased bytes": b"\xff" * 999,
    "encrypted.*private key": b"ULogEnc\x01" + random.Random(0).randbytes(999),
    "parameter storage": EEPROM,
    "7-Zip.*Unpack": b"7z\xbc\xaf\x27\x1c" + bytes(99),
    "workbook.*CSV": zipped({"[Content_Types].xml": b"<Types/>", "xl/workbook.xml": b"<workbook/>"}),
    "holds no flight log": zipped({"notes.txt": b"Windy."}),
    "holds 2 logs.*a.bin": zipped({"a.bin": BIN, "b.bin": BIN}),
    "archive within an archive": zipped({"day.zip": zipped({"a.bin": BIN})}),
    "password": patched(zipped({"a.bin": BIN}), b"PK\x01\x02", 8, 1),
    "method that cannot be read": patched(zipped({"a.bin": BIN}), b"PK\x01\x02", 10, 9),
    "damaged or cut off": zipped({"a.bin": BIN})[:-30],
    "cannot be unpacked": gzip.compress(BIN)[:-8] + bytes(8),
    "cut off before any log": gzip.compress(BIN)[:20],
    "is not a flight log": b"FMT" + (b" " * 999 + b"1") * 9,  # a careless pattern would never finish
    "git lfs pull": b"version https://git-lfs.github.com/spec/v1\n",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_each_refusal_names_its_cause_in_one_line(opened, cause):
    with pytest.raises(InputError, match=cause) as caught:
        records_of(opened(REFUSED[cause]))
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("packing", ["gz", "zip"])
def test_what_unpacks_past_the_limit_is_refused_early(opened, monkeypatch, packing):
    monkeypatch.setattr(files, "LARGEST_UNPACKED", 3 << 20)
    monkeypatch.setattr(files, "SURE_OF_SIZE_AFTER", 1 << 20)
    monkeypatch.setattr(gzip, "READ_BUFFER_SIZE", 1 << 13, raising=False)  # or it reads all this at once
    shares = [0]
    with pytest.raises(InputError, match=r"unpacks to.*limit"):
        list(opened(PACKINGS[packing](BIN * 400)).blocks(progress=shares.append))
    assert max(shares) < 0.1


def test_a_lack_of_memory_is_an_error_with_a_cure(opened, monkeypatch):
    def fail(*_):
        raise MemoryError

    log = opened(BIN)
    monkeypatch.setattr(files.LogStream, "read", fail)
    with pytest.raises(InputError, match=r"not enough memory.*Close"):
        records_of(log)


CARD = {
    "APM/LOGS/2.BIN": BIN,
    "APM/LOGS/LASTLOG.TXT": b"2",
    "APM/LOGS/broken.bin": bytes(999),
    "APM/eeprom.bin": bytes(16384),
    "console.log": b"Started.\n",
    ".Trashes/1.BIN": BIN,
    "flight.tlog": LOGS["a.tlog"],
    "flight.tlog.raw": LOGS["a.tlog"],
    "saved from a sheet.csv": LOGS["a.log"],
    "px4.ulg.xz": lzma.compress(LOGS["a.ulg"], preset=0),
}
ON_THE_CARD = ["APM/LOGS/2.BIN", "APM/LOGS/broken.bin", "flight.tlog", "px4.ulg.xz", "saved from a sheet.csv"]


@pytest.mark.parametrize("pack", [None, zipped, tarred])
def test_a_folder_and_an_archive_give_the_same_logs_and_notes(saved, tmp_path, pack):
    top = saved(pack(CARD), "card.zip") if pack else tmp_path / "card"
    for name, data in {} if pack else CARD.items():
        saved(data, f"card/{name}")
    logs, skipped = find_logs(top)
    assert [log.relative_to(top).as_posix() for log in logs] == ON_THE_CARD
    assert (
        len(skipped) == 2 and "eeprom.bin is ArduPilot's parameter" in skipped[0] and "console" in skipped[1]
    )
    assert holds_several(top) and len(records_of(open_log(logs[0]))) > 300
    assert files.file_on_disk(logs[0]) == (top if pack else logs[0])
    with pytest.raises(InputError, match="does not exist"):
        open_log(top / "absent.bin")


def test_archives_in_a_folder_are_looked_into_and_names_stay_inside_them(saved, tmp_path):
    archive = saved(zipped({"../up.bin": BIN, "/up.bin": BIN, "C:\\logs\\a.bin": BIN}), "day.zip")
    saved(zipped({"notes.txt": b"Windy."}), "notes.zip")
    logs = find_logs(tmp_path).logs
    assert len(set(logs)) == 3 and all(archive in log.parents and ".." not in log.parts for log in logs)
    assert all(len(records_of(open_log(log))) > 300 for log in logs)


def test_what_counts_as_a_flight_log_that_must_not_be_overwritten(saved):
    logs = [saved(b"", "new.tlog"), saved(BIN, "a.csv"), saved(gzip.compress(BIN)), saved(zipped({"a": BIN}))]
    others = [saved(b"time,roll\n0,1\n", "b.csv"), saved(b""), saved(zipped({"a": b"text"}))]
    assert [is_flight_log(path) for path in logs + others] == [True] * 4 + [False] * 3


def test_a_damaged_archive_in_a_folder_is_a_damaged_log_and_keeps_what_can_be_read(saved, tmp_path):
    cut = saved(tarred({"a.bin": BIN, "b.bin": BIN * 3})[: 3 * len(BIN)], "cut.tar")
    broken = saved(zipped({"a.bin": BIN})[:-30], "broken.zip")
    assert find_logs(tmp_path).logs == [broken, cut, cut / "a.bin", cut / "b.bin"]
    assert len(stream_of(records_of(open_log(cut / "a.bin")), "IMU")) == 300
    for archive in (broken, cut):
        with pytest.raises(InputError, match="damaged or cut off"):
            open_log(archive)


def test_a_tar_that_is_cut_within_a_header_is_damaged_too(saved):
    whole = tarred({"a.bin": BIN, "b.bin": BIN})
    cut = saved(whole[: whole.index(b"b.bin") + 200], "cut.tar")
    assert find_logs(cut).logs == [cut, cut / "a.bin"]
