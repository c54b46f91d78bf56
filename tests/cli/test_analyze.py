import html
import io
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
import zipfile
from contextlib import suppress

import numpy as np
import pandas
import pytest
from click.testing import CliRunner

import groundstation
from groundstation.cli.analyze import analyze
from groundstation.problems import InputError
from groundstation.session.markers import add_marker
from groundstation.session.session import Session
from tests.support.marked import write_recording
from tests.support.onboard import dataflash, ulog
from tests.support.summaries import AWKWARD_TEXTS

COMMAND = [sys.executable, "-c", "from groundstation.cli import main; main()", "analyze"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and terminals")


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    commands = {14 + index: {"mark": index, "text": text} for index, text in enumerate(AWKWARD_TEXTS)}
    commands[25] = {"set": {"method": "bisector"}}
    path = tmp_path_factory.mktemp("logs") / "vol d'été.tlog"
    return write_recording(path, 30, commands, scenario="flips", rate=200)


@pytest.fixture(scope="module")
def long_flight(tmp_path_factory, flight):
    path = tmp_path_factory.mktemp("logs") / "long.tlog"
    path.write_bytes(flight.read_bytes() * 20)
    return path


@pytest.fixture(autouse=True)
def blank_pictures(monkeypatch):
    """Drawing is slow. tests/export looks at the pictures, and the workers' processes still draw theirs."""
    monkeypatch.setattr("groundstation.export.plots.as_svg", lambda figure: b"<svg/>")


def run(*arguments, status=0):
    result = CliRunner().invoke(analyze, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def summaries(*arguments, status=0):
    return [json.loads(line) for line in run(*arguments, "--json", status=status).stdout.splitlines()]


def test_the_table_shows_the_figures_of_the_json(flight):
    (summary,) = summaries(flight)
    text = run(flight).stdout
    table = text[text.index("  ---") :]
    for name in ("taylor", "bisector", "polar"):
        added = re.search(rf"^  [a-z2-3, -]*{name}[a-z2-3, -]*  <?([\d.]+)°", table, re.MULTILINE)[1]
        expected = summary["firmware"]["methods"][name]["added_error_worst_case_deg"]
        assert float(added) == pytest.approx(expected, rel=0.05, abs=0.002)
    assert summary["verdict"]["headline"] in " ".join(text.split())


def test_markers_stay_whole_everywhere_and_open_test_points(flight, tmp_path):
    text = run(flight, "--csv", tmp_path / "a.csv", "--report", tmp_path / "a.html").stdout
    events = pandas.read_csv(tmp_path / "a.csv")["event"].dropna().tolist()
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "<script" not in page
    for marker in AWKWARD_TEXTS:
        assert marker.replace("\n", r"\n") in text
        assert any(f"marker: {marker}" in event for event in events)
        assert marker in html.unescape(page)
    points = summaries(flight)[0]["test_points"]
    assert [point["label"] for point in points[1:]] == [*AWKWARD_TEXTS, "bisector"]


def test_a_notebook_gets_the_same_results_for_a_span(flight):
    options = ["--start", 12, "--end", 26, "--precision", "float32"]
    summary, columns = groundstation.analyze(
        flight, start=12, end=26, precision="float32", all_methods=True, sensors=True
    )
    assert [summary] == summaries(flight, *options)
    table = pandas.read_csv(
        io.BytesIO(run(flight, *options, "--csv", "-", "--all-methods", "--sensors").stdout_bytes)
    )
    assert list(table) == list(columns)
    assert len(table) == summary["imu"]["samples"] == pytest.approx(14 * 200, abs=2)
    for name, values in columns.items():
        if name in ("method", "event"):
            assert table[name].fillna("").tolist() == values.tolist()
        else:
            np.testing.assert_allclose(table[name], values, rtol=1e-6, atol=6e-7 * ("ortho" not in name))
    scored = np.sqrt(np.nanmean(columns["polar.tilt_error_deg"] ** 2))
    assert scored == pytest.approx(summary["methods"]["polar"]["tilt_rms_deg"])


def test_a_notebook_is_told_of_bad_input(flight):
    with pytest.raises(ValueError, match="unknown setting"):
        groundstation.analyze(flight, gain=3)
    with pytest.raises(InputError, match="does not exist"):
        groundstation.analyze(flight.with_name("missing"))


def test_the_report_names_a_command_that_reproduces_it(flight):
    options = ["--tilt-time", 1.25, "--declination", -3, "--correction", "classic", "--start", 11]
    page = run(flight, *options, "--report", "-").stdout
    words = shlex.split(html.unescape(re.search(r"<pre>(.*)</pre>", page)[1]))
    assert summaries(*words[2:]) == summaries(flight, *options) != summaries(flight)


def test_the_sweep_finds_that_taylor_fails_before_polar(flight):
    sweep = summaries(flight, "--sweep-rate", "200,50,10")[0]["sweep"]
    assert [run["rate_hz"] for run in sweep["runs"]] == pytest.approx([200, 50, 10] * 2, rel=0.01)
    steps = [run["step_max_deg"] for run in sweep["runs"][:2]]
    assert steps[1] == pytest.approx(4 * steps[0], rel=0.1)
    fine, coarse = (sweep["runs"][index]["methods"] for index in (0, 3))
    assert fine["polar"]["orthogonality_max"] < 1e-12 < coarse["polar"]["orthogonality_max"]
    assert sweep["runs"][2]["methods"]["taylor"]["failure"] in ("skewed", "diverged")
    assert sweep["runs"][2]["methods"]["polar"]["failure"] in (None, "tilted")
    text = " ".join(run(flight, "--sweep-rate", "200,10").stdout.split())
    assert "Rate sweep, float32" in text


def test_settings_that_changed_in_flight_are_shown(tmp_path):
    log = write_recording(tmp_path / "a.tlog", 20, {15: {"set": {"precision": "float32"}}}, scenario="turns")
    text = " ".join(run(log, "--report", tmp_path / "a.html").stdout.split())
    assert "settings changed once" in text
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    for words in ("Settings at the end", "precision float32", "mixes the settings that changed"):
        assert words in page
    for options in (["--precision", "float32"], ["--end", 12], ["--start", 17]):
        text = run(log, *options).stdout
        assert "settings changed" not in text


def test_all_methods_without_a_csv_says_that_it_does_nothing(flight, tmp_path):
    result = run(flight, "--all-methods", "--json")
    assert "nothing without --csv" in result.stderr and result.stdout == run(flight, "--json").stdout
    assert "--all-methods" not in run(flight, "--all-methods", "--csv", tmp_path / "a.csv").stderr


def test_a_radio_log_is_ranked_at_its_own_rate_and_advised_at_the_firmwares(flight_logs):
    (summary,) = summaries(flight_logs / "sitl" / "copter-radio-10hz.tlog")
    assert "heading" in summary["verdict"]["exact_leads_in"] and "gram-schmidt" in summary["verdict"]["best"]
    assert summary["verdict"]["headline"].startswith("At 400 Hz, taylor")


def test_values_are_taken_as_people_type_them(flight):
    (summary,) = summaries(
        flight, "--start", "0:12", "--end", "20,5s", "--loop-rate", "100Hz", "--step", "Exact"
    )
    assert summary["span"] == {"start_s": 12, "end_s": 20.5}
    assert (summary["firmware"]["loop_rate_hz"], summary["firmware"]["step"]) == (100, "exact")
    assert len(summaries(flight, "--sweep-rate", "50Hz, 25")[0]["sweep"]["runs"]) == 4


def test_a_lack_of_memory_is_an_error_with_a_cure(flight, monkeypatch):
    def exhausted(*arguments, **keywords):
        raise MemoryError

    monkeypatch.setattr("groundstation.export.job.judge_flight", exhausted)
    assert re.search(r"été\.tlog.*memory.*Close", run(flight, status=1).stderr)


@pytest.mark.parametrize(
    ("name", "samples", "tilt"),
    [
        ("onboard/copter33_flight_3imu_fast.bin", 11916, 4),
        ("onboard/copter41_ground_instances.bin", 746, 0.5),
        ("onboard/px4_115_flight_nogps.ulg", 16814, 1.5),
        ("onboard/px4_old_sample_250hz.ulg", 17070, 0.5),
        ("sitl/copter-flips-200hz.bin", 2196, 0.5),
    ],
)
def test_onboard_logs_follow_their_reference_whatever_their_name(flight_logs, tmp_path, name, samples, tilt):
    (summary,) = summaries(shutil.copy(flight_logs / name, tmp_path / "misnamed.tlog"))
    assert (summary["imu"]["samples"], summary["link"]) == (samples, None)
    assert summary["methods"]["exact"]["tilt_rms_deg"] < tilt


@pytest.mark.parametrize(
    ("name", "imu"), [("copter33_flight_3imu_fast", "IMU3"), ("copter41_ground_instances", "IMU:1")]
)
def test_another_imu_can_be_chosen(flight_logs, name, imu):
    assert summaries(flight_logs / "onboard" / f"{name}.bin", "--imu", imu)[0]["imu"]["message"] == imu


def test_no_radio_log_is_ranked(flight_logs):
    (summary,) = summaries(flight_logs / "real" / "copter2015_flight_reboot.tlog")
    assert summary["verdict"]["outcome"] == "too-slow"


@pytest.mark.parametrize(
    ("data", "option"), [(dataflash({}, []), "LOG_BITMASK"), (ulog({}), "SDLOG_PROFILE")]
)
def test_a_log_without_imu_data_names_the_option_and_leaves_no_export(tmp_path, data, option):
    (tmp_path / "log").write_bytes(data)
    result = run(tmp_path / "log", "--csv", "-", "--report", tmp_path / "a.html", status=1)
    assert option in result.stderr and result.stderr.count("\n") == 1
    assert (result.stdout, os.listdir(tmp_path)) == ("", ["log"])  # noqa: PTH208


def test_a_folder_goes_on_past_a_bad_log(flight, tmp_path):
    logs = tmp_path / "logs"
    (logs / "day2").mkdir(parents=True)
    for name in ("b.tlog", "b.tlog.raw", "._b.tlog", "day2/b.tlog"):
        shutil.copy(flight, logs / name)
    (logs / "a.BIN").write_bytes(b"not a log")
    (logs / "notes.log").write_text("windy")
    result = run(logs, "--csv", tmp_path / "csv", "--report", tmp_path / "all.html", status=1)
    skipped, error = (line for line in result.stderr.splitlines() if line.startswith(("Skipped", "Error")))
    assert "notes.log is not a flight log" in skipped and "a.BIN is not a flight log" in error
    assert result.stdout.count("\n  ---") == 1 and "both flights" in result.stdout
    expected = run(flight, "--csv", "-").stdout_bytes
    assert {path.name: path.read_bytes() == expected for path in (tmp_path / "csv").iterdir()} == {
        "b.tlog.csv": True,
        "b.tlog.2.csv": True,
    }
    page = (tmp_path / "all.html").read_text(encoding="utf-8")
    assert page.count("<article") == 2 and "a.BIN" in page


def test_an_archive_is_a_folder_and_a_file_that_is_no_log_fails_nothing(flight, tmp_path):
    with zipfile.ZipFile(tmp_path / "day.zip", "w") as archive:
        archive.write(flight, "a/1.tlog")
        archive.write(flight, "b/1.tlog")
        archive.writestr("eeprom.bin", bytes(4096))
    add_marker(tmp_path / "day.zip/b/1.tlog", 5, "gust")
    result = run(tmp_path / "day.zip", "--json", "--end", 6)
    first, second = map(json.loads, result.stdout.splitlines())
    assert "eeprom.bin" in result.stderr and first["firmware"] == second["firmware"]
    assert (len(first["test_points"]), second["test_points"][-1]["label"]) == (1, "gust")


def test_results_keep_their_order_and_a_dead_worker_costs_one_log(flight, long_flight, monkeypatch):
    from groundstation.cli import batch

    give = batch._Worker.give

    def give_and_kill(worker, number, job):
        give(worker, number, job)
        if number == 1:
            worker._process.kill()

    monkeypatch.setattr(batch._Worker, "give", give_and_kill)
    result = run(long_flight, long_flight, flight, "--json", status=1)
    assert [json.loads(line)["log"] for line in result.stdout.splitlines()] == [str(long_flight), str(flight)]
    assert "long.tlog: its process ended" in result.stderr


@pytest.mark.parametrize(
    "options",
    [
        "--start 5 --end 5",
        "--start nan",
        "--sweep-rate 50,,10",
        "--sweep-rate 0",
        "--loop-rate 0.5",
        "--loop-rate 32001",
        "--json --csv -",
        "--csv same --report same",
        "second.tlog --csv both.csv",
    ],
)
def test_wrong_usage(flight, options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run(flight, *options.split(), status=2).stdout == ""


@pytest.mark.parametrize("option", ["--csv", "--report"])
def test_no_export_replaces_the_input(flight, option):
    before = flight.read_bytes()
    result = subprocess.run([*COMMAND, flight, option, flight], capture_output=True, timeout=60)
    assert (result.returncode, result.stderr.count(b"\n"), flight.read_bytes() == before) == (1, 1, True)


@pytest.mark.parametrize("options", [["--csv", "-"], []])
def test_a_closed_pipe_ends_it_quietly(flight, options):
    with subprocess.Popen(
        [*COMMAND, flight, *options], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        child.stdout.close()
        assert child.stderr.read() == b""


def test_a_closed_pipe_does_not_cost_the_report(flight, tmp_path):
    with subprocess.Popen(
        [*COMMAND, flight, "--report", tmp_path / "a.html"], stdout=subprocess.PIPE
    ) as child:
        child.stdout.close()
    assert child.returncode == 0 and (tmp_path / "a.html").read_bytes().rstrip().endswith(b"</html>")


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 1), (signal.SIGTERM, 143)])
def test_an_interruption_that_a_library_swallows_still_stops_the_run(
    long_flight, tmp_path, monkeypatch, number, status
):
    feed, fed = Session.feed, []

    def feed_and_swallow(*arguments, **keywords):
        fed.append(1)
        with suppress(BaseException):
            signal.raise_signal(number)
        return feed(*arguments, **keywords)

    monkeypatch.setattr(Session, "feed", feed_and_swallow)
    result = CliRunner().invoke(analyze, [str(long_flight), "--csv", str(tmp_path / "out.csv")])
    assert (result.exit_code, len(fed), list(tmp_path.iterdir())) == (status, 1, [])


@posix_only
@pytest.mark.parametrize(("count", "number"), [(1, signal.SIGINT), (3, signal.SIGINT), (3, signal.SIGTERM)])
def test_an_interruption_leaves_no_traceback_and_no_half_file(long_flight, tmp_path, count, number):
    command = [
        *COMMAND,
        *[long_flight] * count,
        "--all-methods",
        "--csv",
        tmp_path,
        "--report",
        tmp_path / "r",
    ]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as child:
        while child.poll() is None and not any(path.stat().st_size for path in tmp_path.iterdir()):
            time.sleep(0.01)
        os.killpg(child.pid, number)
        assert b"Traceback" not in child.communicate(timeout=60)[1]
    assert child.returncode != 0
    assert [
        path for path in tmp_path.iterdir() if path.suffix != ".csv"
    ] == []  # a CSV that has its name is whole


@posix_only
def test_progress_shows_on_a_terminal_and_stays_out_of_the_data(flight):
    terminal, screen = os.openpty()
    environment = os.environ | {"TERM": "xterm", "PYTHONIOENCODING": "ascii"}
    result = subprocess.run(
        [*COMMAND, flight], stdout=subprocess.PIPE, stderr=screen, env=environment, timeout=60, check=True
    )
    assert b"Analyzing" in os.read(terminal, 4096)
    assert b"Analyzing" not in result.stdout and b"\x1b" not in result.stdout
    os.close(terminal)
    os.close(screen)


def test_the_command_loads_nothing_heavy_before_it_runs():
    code = "import sys, groundstation.cli.analyze; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"numpy", "rich", "jinja2", "matplotlib", "PyQt5"} & set(loaded.split())
