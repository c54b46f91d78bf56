"""The headless view and the command line's manners."""

import errno
import json
import os
import select
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from unittest.mock import Mock

import pytest

from groundstation.cli import main
from groundstation.cli.streams import input_lines
from groundstation.problems import InputError
from tests.support.marked import write_recording
from tests.support.streams import analysed, codes, free_port, read_strictly, wait_until

MARKS = ["=1+1", "<script>", "\"a\", 'b'", "[bold]x[/] :smile:", "離陸　二"]
NO_QT = "import sys; sys.modules['PyQt5'] = None; from groundstation.cli import main; main()"


def test_commands_are_obeyed_and_their_text_stays_text(start, tmp_path):
    demo = start("demo", "--headless", "--record", tmp_path / "a.tlog", launcher=("-c", NO_QT))
    demo.type(
        "METHOD Bisector",
        "",
        "method tailor",
        "dance",
        "loop-rate 400Hz",
        "Step Exact",
        *(f"mark {text}" for text in MARKS),
        "mark \x1b[2J",
    )
    demo.says(r"marker: \x1b[2J")
    wait_until(lambda: "> bisector" in demo.out)
    assert demo.quit() == 0
    assert "unknown method 'tailor': choose taylor" in demo.err and "'dance' is not a command" in demo.err
    assert all(f"marker: {text}\n" in demo.err for text in MARKS) and "\x1b" not in demo.err + demo.out
    summary, _ = analysed(tmp_path / "a.tlog")
    assert (summary["settings"]["loop_rate"], summary["settings"]["step"]) == (400, "exact")
    assert "exact steps at 400 Hz" in demo.out
    events = [event for event in summary["events"] if event["kind"] in ("switch", "marker")]
    assert [event["text"] for event in events] == ["bisector", *MARKS, "\x1b[2J"]


def test_neither_the_end_of_input_nor_a_closed_output_ends_the_run(start, tmp_path):
    path, streams = tmp_path / "a.tlog", {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE}
    demo = start("demo", "--headless", "--record", path, "--duration", 2, **streams)
    demo.process.stdout.close()
    assert demo.wait() == 0 and "Exception" not in demo.err
    assert analysed(path)[0]["duration_s"] > 1.8


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_an_output_that_nobody_reads_holds_up_neither_the_recording_nor_a_signal(start, tmp_path):
    path, options = tmp_path / "a.tlog", {"stdout": subprocess.PIPE}
    demo = start("demo", "--headless", "--rate", 2000, "--csv", "-", "--record", path, **options)
    demo.says("Recording to")
    wait_until(lambda: path.stat().st_size > 100_000)  # its CSV is several times what a pipe holds
    demo.process.terminate()
    wait_until(demo.process.poll)
    demo.process.stdout.close()
    assert demo.wait() == 128 + signal.SIGTERM and read_strictly(path)


def test_csv_on_standard_output_is_nothing_but_csv(start):
    demo = start("demo", "--headless", "--csv", "-", "--duration", 0.5)
    assert demo.wait() == 0
    header, *rows = demo.out.splitlines()
    assert header.startswith("time_s,") and {row.count(",") for row in rows} == {header.count(",")}
    assert "> taylor" in demo.err


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_script_of_commands_may_come_from_any_editor(tmp_path, monkeypatch, encoding, newline):
    (tmp_path / "script").write_bytes(f"mark 離陸{newline}quit".encode(encoding))
    with (tmp_path / "script").open() as file:
        monkeypatch.setattr(sys, "stdin", file)
        assert list(input_lines()) == ["mark 離陸", "quit"]


def test_a_script_in_the_code_page_of_the_system_is_read_as_that(tmp_path, monkeypatch):
    monkeypatch.setattr("locale.getpreferredencoding", lambda _: "cp1252")
    (tmp_path / "script").write_bytes("mark 30° Böe\r\n".encode("cp1252"))
    with (tmp_path / "script").open(encoding="utf-8") as file:
        monkeypatch.setattr(sys, "stdin", file)
        assert list(input_lines()) == ["mark 30° Böe"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_on_a_terminal_the_table_is_live_and_the_screen_is_given_back(start, cleanup):
    master, slave = os.openpty()
    cleanup.callback(os.close, master), cleanup.callback(os.close, slave)
    terminal = {"TERM": "xterm", "COLUMNS": "80", "LINES": "24"}
    demo, screen = start("demo", "--headless", stdin=slave, stdout=slave, env=terminal), bytearray()

    def shows(text):
        with suppress(OSError):
            while select.select([master], [], [], 0)[0]:
                screen.extend(os.read(master, 65536))
        return text in screen

    wait_until(lambda: shows(b"> taylor"))
    os.write(master, b"method polar\n")
    wait_until(lambda: shows(b"> polar") and shows(b"switch: polar"))
    os.write(master, b"quit\n")
    wait_until(lambda: shows(b"\x1b[?1049l") and demo.process.poll() is not None)
    assert demo.wait() == 0


def test_replay_plays_to_the_end_with_the_warnings_of_the_json(start, flight_logs):
    log = flight_logs / "real/copter2015_flight_reboot.tlog"
    replay = start("replay", log, "--headless", "--speed", 100, "--start", 1000)
    analysis = start("analyze", log, "--json", "--motion", "auto", "--loop-rate", "auto")
    assert replay.wait() == analysis.wait() == 0 and replay.samples == 2828
    assert set(replay.warnings) == set(codes(json.loads(analysis.out)["warnings"])) == set()
    slow = start("replay", log, "--headless", "--speed", 100, "--start", 1000, "--motion", "imu")
    analysis = start("analyze", log, "--json")
    assert slow.wait() == analysis.wait() == 0 and slow.samples == 2856 and "! low-rate" in slow.out
    assert set(slow.warnings) == set(codes(json.loads(analysis.out)["warnings"]))


def test_replay_takes_commands(start, tmp_path):
    replay = start("replay", write_recording(tmp_path / "a.tlog", 600), "--headless")
    replay.type("pause", "speed fast", "mark x", "7")
    replay.says("what if switch: polar").type("undo", "speed 100x", "seek 9:55", "play")
    assert replay.wait() == 0 and replay.samples == 15000 and "> exact" in replay.out.split("samples")[-1]
    assert "'fast' is not a number" in replay.err and "'mark' is not a command" in replay.err


def test_with_no_display_the_run_goes_on_in_the_terminal(start, monkeypatch):
    if sys.platform != "linux":
        pytest.skip("only Linux can lack a display")
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    demo = start("demo", "--duration", 0.5)
    assert demo.wait() == 0 and "Carrying on in the terminal" in demo.err and demo.samples > 0


def test_simulate_feeds_live_and_answers_its_requests(start, tmp_path):
    port = free_port()
    live = start("live", f"udp:127.0.0.1:{port}", "--headless", "--rate", 10, "--record", tmp_path / "a.tlog")
    live.says("Recording to")
    aircraft = start("simulate", "--to", f"udpout:127.0.0.1:{port}", "--on-request")
    wait_until(lambda: (tmp_path / "a.tlog").stat().st_size > 3000)
    assert live.quit() == 0
    aircraft.process.terminate()
    assert aircraft.wait() == 0 or sys.platform == "win32"
    imu = analysed(tmp_path / "a.tlog")[0]["imu"]
    assert imu["message"] == "SCALED_IMU" and 4 < imu["rate_hz"] < 11  # it is raised in steps


def exit_status(*arguments):
    with pytest.raises(SystemExit) as caught:
        main([str(argument) for argument in arguments])
    return caught.value.code


def test_values_are_read_as_people_type_them(tmp_path):
    typed = "--method Gram_Schmidt --precision FLOAT32 --tilt-time 2,5 --delay 10ms --declination=-3,5°"
    flight = "--scenario Hover --rate 50Hz --duration 0:00,3"
    assert (
        exit_status("DEMO", "--headless", "--record", tmp_path / "a.tlog", *typed.split(), *flight.split())
        == 0
    )
    summary, _ = analysed(tmp_path / "a.tlog")
    meant = {
        "method": "gram-schmidt",
        "precision": "float32",
        "tilt_time": 2.5,
        "delay": 0.01,
        "declination": -3.5,
    }
    assert meant.items() <= summary["settings"].items() and summary["imu"]["rate_hz"] == pytest.approx(50)


@pytest.mark.parametrize(
    ("error", "cure"),
    [
        (MemoryError(), "Close other programs"),
        (RuntimeError("can't start new thread"), "Close other programs"),
        (OSError(errno.ENOSPC, "No space left on device", "a.csv"), "a.csv. Free some space"),
    ],
)
def test_running_out_of_memory_or_disk_is_an_error_with_a_cure(monkeypatch, capsys, error, cure):
    monkeypatch.setattr("groundstation.replay.replay.Replay", Mock(side_effect=error))
    assert exit_status("replay", "a.tlog", "--headless") == 1
    assert cure in (said := capsys.readouterr().err) and said.count("\n") == 1


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_standard_output_is_one_line(start):
    with Path("/dev/full").open("wb") as full:
        program = start("--version", stdout=full)
        assert program.wait() == 1 and program.err.count("\n") == 1 and "disk filled up" in program.err


def test_a_port_of_px4_is_warned_of_before_it_is_called(monkeypatch, capsys):
    def connect(*_, **__):
        raise InputError(f"called after [{capsys.readouterr().err}]")

    monkeypatch.setattr("groundstation.live.station.Station.connect", connect)
    for options, is_warned in (([], True), (["--listen-only"], False)):
        assert exit_status("live", "udpout:127.0.0.1:18570", "--headless", *options) == 1
        assert ("called after [Warning (px4-port)" in capsys.readouterr().err) == is_warned


def test_simulate_writes_the_same_log_for_a_seed_and_never_overwrites(tmp_path):
    paths = [tmp_path / name for name in ("a.tlog", "b.tlog", "c.tlog")]
    for path, seed in zip(paths, (1, 1, 2), strict=True):
        assert exit_status("simulate", "--out", path, "--duration", 2, "--rate", 50, "--seed", seed) == 0
    assert exit_status("simulate", "--out", paths[0]) == 1
    assert paths[0].read_bytes() == paths[1].read_bytes() != paths[2].read_bytes()
    assert sum(message.get_type() == "RAW_IMU" for _, message in read_strictly(paths[0])) == 100


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("live 14550", 2, "udp:"),
        ("live udp://127.0.0.1:14555", 2, "listening or calling"),
        ("demo --scenario hoover", 2, "Did you mean hover?"),
        ("demo --rate 1,000", 2, "could mean 1000 or 1:"),
        ("demo --loop-rate 0.5", 2, "1 to 32000 Hz"),
        ("replay a.tlog --loop-rate 33kHz", 2, "1 to 32000 Hz"),
        ("demo --step second", 2, "Did you mean second-order?"),
        ("live 14561 --pilot-cost 51%", 2, "0 to 50 percent"),
        ("demo --delay soon", 2, "'--delay': 'soon' is not a time"),
        ("live udp:127.0.0.1:0 --record a.tlog --no-record", 2, "not both"),
        ("live udp:127.0.0.1:0 --rate nan", 2, "--rate"),
        ("demo --method tailor", 2, "choose taylor"),
        ("demo --vehicle 1:999", 2, "SYS:COMP"),
        ("demo --imu GYRO", 2, "RAW_IMU"),
        ("demo --tilt-time 0", 2, "tilt_time"),
        ("demo --screenshot a.png", 2, "needs the window"),
        ("demo --record a.tlog --csv ./a.tlog", 1, "both the recording and the CSV"),
        ("demo --record nowhere/a.tlog", 1, "does not exist"),
        ("demo --csv nowhere/a.csv --record a.tlog", 1, "does not exist"),
        ("replay absent.tlog", 1, "does not exist"),
        ("replay .", 1, "a folder"),
        ("replay a.tlog --speed 0", 2, "--speed"),
    ],
)
def test_mistakes_are_named_with_the_right_status(tmp_path, monkeypatch, capsys, arguments, status, cause):
    monkeypatch.chdir(tmp_path)
    assert exit_status(*arguments.split(), "--headless", "--duration", 1) == status
    out, err = capsys.readouterr()
    assert out == "" and cause in err and not list(tmp_path.iterdir())
