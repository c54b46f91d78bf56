import csv
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import cy_core
import groundstation
from cy_core.normalizers import methods
from groundstation import plugins
from groundstation.cli.signals import handling
from groundstation.simulator import Flight, write_tlog

EXAMPLES = Path(__file__).parents[2] / "examples"
NEWTON = f"newton={EXAMPLES / 'normalizer.py'}:newton"


@pytest.fixture(autouse=True)
def forget_methods():
    yield
    methods.user_methods.clear()
    plugins.loaded_specs.clear()


def compiled(source, library):
    subprocess.run(
        ["cc", "-O2", "-Wall", "-Werror", "-shared", "-fPIC", "-o", library, source, "-lm"], check=True
    )
    return library


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    return compiled(EXAMPLES / "normalizer.c", tmp_path_factory.mktemp("my: lib") / "libmine.so")


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path = tmp_path_factory.mktemp("log") / "flight.tlog"
    with path.open("wb") as file:
        write_tlog(Flight("demo", rate=50), file, 20)
    return path


def run(*arguments, typed="", **options):
    command = [sys.executable, "-m", "groundstation", *map(str, arguments)]
    return subprocess.run(command, input=typed, capture_output=True, encoding="utf-8", timeout=120, **options)


def bent_matrices():
    noise = np.random.default_rng(1).normal(0, 0.02, (50, 3, 3))
    return Rotation.random(50, random_state=1).as_matrix() + noise


def test_the_examples_compute_what_they_say(library):
    plugins.load_normalizers([f"mine={library}:renormalize", NEWTON, NEWTON])
    bent = bent_matrices()
    q, r = np.linalg.qr(bent[:, ::-1].transpose(0, 2, 1))  # Gram-Schmidt on the rows, from z up
    z_first = (q * np.sign(np.diagonal(r, axis1=1, axis2=2))[:, None]).transpose(0, 2, 1)[:, ::-1]
    for dtype in (np.float64, np.float32):
        assert cy_core.normalize(bent.astype(dtype), "mine") == pytest.approx(z_first, abs=1e-6)
    u, stretch, vt = np.linalg.svd(bent)
    stepped = (u * (1.5 * stretch - 0.5 * stretch**3)[:, None]) @ vt
    assert cy_core.normalize(bent, "newton") == pytest.approx(stepped, abs=1e-12)


def test_a_registered_function_is_a_lane_like_a_built_in_one():
    def in_place(m):
        m[:] = cy_core.normalize(m, "bisector")

    groundstation.register_normalizer("twin", in_place)
    time = np.arange(300) / 100
    gyro, accel = np.tile([1.0, -2.0, 0.5], (300, 1)), np.tile([0, 0, -9.8], (300, 1))
    twin, bisector, taylor = cy_core.estimate(time, gyro, accel, methods=("twin", "bisector", "taylor"))
    assert np.array_equal(twin, bisector)
    assert not np.array_equal(twin, taylor)


def test_they_appear_in_every_output(library, log, tmp_path):
    given = ["--normalizer", "mine=./libmine.so:renormalize", "--normalizer", NEWTON, "--method", "mine"]
    table, page = tmp_path / "rows.csv", tmp_path / "report.html"
    outputs = ["--json", "--csv", table, "--all-methods", "--report", page]
    done = run("analyze", log, *given, *outputs, cwd=library.parent)
    assert done.returncode == 0, done.stderr
    summary = json.loads(done.stdout)
    assert (list(summary["methods"])[-2:], summary["method"]) == (["mine", "newton"], "mine")
    assert 1e-9 < summary["methods"]["mine"]["orthogonality_max"] < 1e-6  # float32's
    with table.open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert all(row["method"] == "mine" and row["mine.roll_deg"] == row["roll_deg"] for row in rows)
    assert rows[-1]["newton.roll_deg"]
    assert "Your C routine renormalize" in page.read_text(encoding="utf-8")
    assert "One Newton-Schulz step" in page.read_text(encoding="utf-8")

    several = run("analyze", log, log, *given, cwd=library.parent)  # each in a process of its own
    assert several.returncode == 0, several.stderr
    assert "mine" in several.stdout and "newton" in several.stdout


def fails_by_raising(m):
    raise ZeroDivisionError("my mistake")


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (fails_by_raising, "my mistake"),
        (lambda m: sys.exit(3), "SystemExit: 3"),
        (lambda m: m * np.nan, ""),
        (lambda m: [1, 2], "ValueError"),
    ],
)
def test_a_failure_stays_in_its_own_lane(log, function, cause):
    alone = groundstation.analyze(log, all_methods=True)
    groundstation.register_normalizer("broken", function)
    beside = groundstation.analyze(log, all_methods=True)
    assert beside.summary["methods"].pop("broken")["resets"] > 900
    assert beside.summary["methods"] == alone.summary["methods"]
    for name in alone.columns.keys() - {"event", "method"}:
        assert beside.columns[name].tobytes() == alone.columns[name].tobytes(), name
    (warning,) = (warning["text"] for warning in beside.summary["warnings"] if warning["code"] == "diverged")
    assert "broken" in warning and cause in warning


def test_an_exception_that_only_the_firmwares_loop_meets_is_shown(log):
    def fails_in_single_precision(m):
        if not np.array_equal(m, m.round()) and np.array_equal(m, m.astype(np.float32)):
            raise ArithmeticError("too coarse")
        return cy_core.normalize(m, "polar")

    groundstation.register_normalizer("mine", fails_in_single_precision)
    summary = groundstation.analyze(log).summary
    assert summary["methods"]["mine"]["resets"] == 0
    assert "ArithmeticError: too coarse" in summary["firmware"]["text"]


def quit_on_signal(number, frame):
    raise SystemExit(128 + number)


@pytest.mark.parametrize(
    ("handler", "error"), [(signal.default_int_handler, KeyboardInterrupt), (quit_on_signal, SystemExit)]
)
def test_a_signal_in_a_python_normalizer_stops_the_run_and_is_no_failure(log, handler, error):
    calls = []

    def interrupted(m):
        calls.append(m)
        if len(calls) == 10:
            signal.raise_signal(signal.SIGINT)

    groundstation.register_normalizer("mine", interrupted)
    with handling(signal.SIGINT, handler), pytest.raises(error):
        groundstation.analyze(log)
    assert len(calls) == 10 and methods.user_methods["mine"].failure is None
    cy_core.normalize(np.eye(3), "mine")
    assert len(calls) == 11  # it is called again afterwards


def test_a_c_routine_that_gives_nan_fails_alone(log, tmp_path):
    alone = groundstation.analyze(log).summary["methods"]
    (tmp_path / "nan.c").write_text("#include <math.h>\nvoid bad(float m[9]) { m[4] = NAN; }\n")
    plugins.load_normalizers([f"bad={compiled(tmp_path / 'nan.c', tmp_path / 'nan.so')}:bad"])
    beside = groundstation.analyze(log).summary["methods"]
    assert (bad := beside.pop("bad"))["resets"] > 900
    assert bad["orthogonality_max"] is bad["tilt_rms_deg"] is None
    assert beside == alone


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells code from data")
@pytest.mark.parametrize("definition", ["float gain = 2;", "const float gain = 2;", "float gain[99999];"])
def test_a_variable_is_refused_instead_of_called(tmp_path, definition):
    (tmp_path / "gain.c").write_text(definition)
    library = compiled(tmp_path / "gain.c", tmp_path / "libgain.so")
    with pytest.raises(groundstation.InputError, match="is a variable"):
        plugins.load_normalizers([f"mine={library}:gain"])


@pytest.mark.parametrize(
    ("spec", "kind", "words"),
    [
        ("mine={library}:absent", groundstation.InputError, "no symbol 'absent'"),
        ("mine={library}:cross", groundstation.InputError, "not static"),
        ("mine={examples}/normalizer.c:renormalize", groundstation.InputError, "cc -shared"),
        ("mine={examples}/normalizer.py:absent", groundstation.InputError, "no function 'absent'"),
        ("mine={folder}/quits.py:f", groundstation.InputError, "SystemExit"),
        ("mine={folder}/absent.so:f", groundstation.InputError, "There is no file"),
        ("mine=~no-such-user/a.so:f", groundstation.InputError, "There is no file"),
        ("taylor={library}:renormalize", ValueError, "is taken"),
        ("<b>={library}:renormalize", ValueError, "cannot name a method"),
        ("mine=libmine.so", ValueError, "write NAME="),
    ],
)
def test_a_mistake_is_named(library, tmp_path, spec, kind, words):
    (tmp_path / "quits.py").write_text("raise SystemExit(3)")
    with pytest.raises(kind, match=words):
        plugins.load_normalizers([spec.format(library=library, examples=EXAMPLES, folder=tmp_path)])
    assert methods.method_names() == cy_core.METHODS


def test_a_missing_symbol_is_one_line(library, log):
    done = run("analyze", log, "--normalizer", f"mine={library}:absent")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert "no symbol 'absent'" in done.stderr


def test_entry_points_are_found_and_a_broken_one_is_a_warning(log, tmp_path):
    (metadata := tmp_path / "mine-1.0.dist-info").mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1.0\n")
    entries = "[groundstation.normalizers]\noffered = normalizer:newton\nbroken = absent:function\n"
    (metadata / "entry_points.txt").write_text(entries)
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(tmp_path), str(EXAMPLES)])}
    done = run("analyze", log, "--json", "--method", "offered", env=environment)
    summary = json.loads(done.stdout)
    assert list(summary["methods"])[10:] == ["offered"] == [summary["method"]]
    assert any(w["code"] == "plugin-failed" and "broken" in w["text"] for w in summary["warnings"])


def test_a_recording_names_a_method_but_never_loads_it(tmp_path):
    source, witness, recording = tmp_path / "mine.py", tmp_path / "loaded", tmp_path / "flight.tlog"
    source.write_text((EXAMPLES / "normalizer.py").read_text() + f"\nopen({str(witness)!r}, 'w').close()\n")
    given = ["--normalizer", f"mine={source}:newton"]
    outputs = ["--record", recording, "--csv", tmp_path / "live.csv"]
    live = run("demo", "--headless", "--duration", 2, *outputs, *given, typed="method mine\n")
    assert "> mine" in live.stdout, live.stderr
    witness.unlink()

    for command in (["analyze", recording], ["replay", recording, "--headless", "--speed", 100]):
        without = run(*command, cwd=tmp_path)
        assert without.returncode == 0
        assert "'mine', which is not loaded" in " ".join((without.stdout + without.stderr).split())
    assert not witness.exists()
    assert b"mine.py" not in recording.read_bytes()

    run("analyze", recording, *given, "--csv", tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_bytes() == (tmp_path / "live.csv").read_bytes()
