"""The wheel, built from the sdist and run in an environment that cannot see the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import numpy

ROOT = Path(__file__).parents[2]
PACKAGES = {"cy_core": "cy_core", "groundstation": "groundstation", "resources": "groundstation/resources"}
EXTENSION = sysconfig.get_config_var("EXT_SUFFIX")
NOT_SHIPPED = {".pyc", ".so", ".pyd", ".pyx", ".pxd", ".h", ".c", ".html", ".png"}


def run(*command, cwd, **environment):
    inherited = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, env=inherited | environment, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done


def unpacked_sdist(folder):
    """From a copy, since a checkout's egg-info remembers files that MANIFEST.in has forgotten."""
    leftovers = shutil.ignore_patterns(".*", "build", "dist", "*.egg-info", "__pycache__", "*.so", "*.pyd")
    tree = shutil.copytree(ROOT, folder / "tree", ignore=leftovers)
    run(sys.executable, "-c", f"import setuptools.build_meta as b; b.build_sdist({str(folder)!r})", cwd=tree)
    (sdist,) = folder.glob("*.tar.gz")
    shutil.unpack_archive(sdist, folder / "sdist")
    (unpacked,) = (folder / "sdist").iterdir()
    assert files_in_packages(unpacked) == files_in_packages(tree)
    return unpacked


def files_in_packages(tree):
    return {path.relative_to(tree) for package in PACKAGES for path in (tree / package).rglob("*.*")}


def build_wheel(tree):
    """The checkout has just compiled the same sources, so what it made of them is handed in as up to date."""
    compiled = tree / "build" / f"lib.{sysconfig.get_platform()}-{sys.implementation.cache_tag}"
    for source in (path for path in files_in_packages(tree) if path.suffix == ".pyx"):
        in_c, module = Path("build", source.with_suffix(".c")), source.with_suffix(EXTENSION)
        for made, target in ((ROOT / in_c, tree / in_c), (ROOT / module, compiled / module)):
            if made.exists():
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(made, target)
    run(
        sys.executable, "-c", "import setuptools.build_meta as b; b.build_wheel('..')", cwd=tree, CFLAGS="-O0"
    )
    (wheel,) = tree.parent.glob("*.whl")
    return wheel


def files_to_ship(tree):
    for source, target in PACKAGES.items():
        for path in (tree / source).rglob("*.*"):
            shipped = Path(target, path.relative_to(tree / source))
            if path.suffix == ".pyx":
                yield shipped.with_suffix(EXTENSION).as_posix()
            elif path.suffix not in NOT_SHIPPED:
                yield shipped.as_posix()


def install(wheel, folder):
    """Borrows our dependencies by path. That does not run the hook by which we find the checkout."""
    venv.create(folder, symlinks=os.name != "nt")
    scripts = folder / ("Scripts" if os.name == "nt" else "bin")
    python = shutil.which("python", path=scripts)
    run(
        sys.executable,
        "-m",
        "pip",
        "--python",
        python,
        "install",
        "--no-deps",
        "--no-index",
        wheel,
        cwd=folder,
    )
    (packages,) = folder.glob("[Ll]ib/**/site-packages")
    (packages / "borrowed.pth").write_text(str(Path(numpy.__file__).parents[1]))
    return python, scripts / "groundstation"


def test_the_wheel_from_the_sdist_is_whole_and_runs(tmp_path):
    wheel = build_wheel(tree := unpacked_sdist(tmp_path))
    with zipfile.ZipFile(wheel) as archive:
        shipped = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert shipped == set(files_to_ship(tree)) >= {"cy_core/py.typed", "groundstation/py.typed"}
    shutil.rmtree(tree)

    python, program = install(wheel, tmp_path / "environment")
    where = "import cy_core.rows as e, groundstation.resources as r; print(e.__file__); print(r.__file__)"
    for path in run(python, "-c", where, cwd=tmp_path).stdout.splitlines():
        assert Path(path).is_relative_to(tmp_path / "environment")

    demo = ["demo", "--duration", 2, "--record", "demo.tlog", "--screenshot", "demo.png"]
    assert "Traceback" not in run(program, *demo, cwd=tmp_path, QT_QPA_PLATFORM="offscreen").stderr
    assert (tmp_path / "demo.png").stat().st_size > 20_000
    analysis = run(program, "analyze", "demo.tlog", "--json", "--report", "demo.html", cwd=tmp_path)
    assert json.loads(analysis.stdout)["methods"]["bisector"]["orthogonality_max"] < 1e-12
    assert "bisector" in (tmp_path / "demo.html").read_text(encoding="utf-8")
