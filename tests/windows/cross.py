"""Builds the extensions for Windows with MinGW, and runs Python under Wine. `make test-windows` calls it.

    python -m tests.windows.cross ARGUMENTS      as in: -m pytest tests/cli, or: -m groundstation demo

The .pyd files go beside the sources, where Linux ignores them. All else goes to build/windows.
"""

import os
import runpy
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from Cython.Build import cythonize

COMPILER = "x86_64-w64-mingw32-gcc"
HERE = Path(__file__).parent
ROOT = HERE.parents[1]
FOLDER = ROOT / "build" / "windows"
PYTHON = FOLDER / "python"
SETUP = runpy.run_path(str(ROOT / "setup.py"))
PIP = [sys.executable, "-m", "pip", "--quiet", "--quiet", "--disable-pip-version-check"]
# pip judges markers by this machine, so it would miss colorama.
TEST_PACKAGES = [
    "colorama",
    "hypothesis",
    "pandas",
    "psutil",
    "pytest",
    "pytest-qt",
    "pyulog",
    "scipy",
    "tzdata",
]


def in_packages(pattern):
    return sorted(path for package in ("cy_core", "groundstation") for path in Path(package).rglob(pattern))


def translate():
    """Each extension, as C. That is the same on every system, so the native build's files are reused."""
    extensions = [SETUP["extension_for"](source) for source in in_packages("*.pyx")]
    return cythonize(extensions, build_dir="build", compiler_directives=SETUP["DIRECTIVES"], quiet=True)


def compile_command(extension, headers):
    flags = [*(os.environ.get("CFLAGS", "").split() or SETUP["GCC_SPEED"]), *SETUP["GCC_FLAGS"]]
    folders = [f"-I{folder}" for folder in (headers, ".", *extension.include_dirs)]
    return [
        COMPILER,
        *flags,
        "-DNDEBUG",
        "-DMS_WIN64=",  # Python's headers set this only for Microsoft's compiler
        "-Werror=implicit-function-declaration",
        *folders,
        *extension.sources,
    ]


def build():
    headers = PYTHON / "include"

    def link(extension):
        target = Path(*extension.name.split(".")).with_suffix(".pyd")
        inputs = [Path(name).stat().st_mtime for name in ("setup.py", *extension.sources, *extension.depends)]
        if not target.exists() or target.stat().st_mtime < max(inputs):
            print(f"Compiling {target}", flush=True)
            libraries = [PYTHON / "python311.dll", "-lws2_32", "-static-libgcc"]
            subprocess.run(
                [*compile_command(extension, headers), "-shared", "-o", target, *libraries], check=True
            )
        return target

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        built = set(pool.map(link, translate()))
    for left_over in set(in_packages("*.pyd")) - built:
        left_over.unlink()


def install_python():
    if (PYTHON / "python.exe").exists():
        return
    if not shutil.which("micromamba"):
        sys.exit("The Windows Python comes from conda-forge. Install micromamba, and put it on the PATH.")
    windows = ["--platform", "win-64", "--override-channels", "--channel", "conda-forge", "python=3.11"]
    subprocess.run(["micromamba", "create", "--quiet", "--yes", "--prefix", PYTHON, *windows], check=True)
    shutil.rmtree(PYTHON / "lib")  # pip, laid out for Linux. Wine would take the folder for Lib


def install_packages():
    import tomllib

    project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = [*(line.partition(";")[0] for line in project["dependencies"]), *TEST_PACKAGES]
    packages, installed = PYTHON / "Lib" / "site-packages", FOLDER / "packages.txt"
    if not installed.exists() or installed.read_text().splitlines() != wanted:
        shutil.rmtree(packages, ignore_errors=True)
        windows = ["--platform", "win_amd64", "--only-binary", ":all:", "--no-compile", "--target", packages]
        subprocess.run([*PIP, "install", "--no-warn-conflicts", *windows, *wanted], check=True)
        # For the plugin's base class. MAVProxy itself is not run under Wine.
        subprocess.run([*PIP, "install", "--no-deps", *windows, "MAVProxy"], check=True)
        installed.write_text("\n".join(wanted))
    shutil.copy(HERE / "sitecustomize.py", packages)


def run_python(arguments):
    environment = {
        **os.environ,
        "WINEPREFIX": str(FOLDER / "wine"),
        "WINEPATH": f"Z:{PYTHON / 'Library' / 'bin'}",
        "WINEDEBUG": "-all",
        # No downloads and no entries in menus; and Microsoft's C library, as Wine 8's lacks what NumPy calls.
        "WINEDLLOVERRIDES": "mscoree,mshtml,winemenubuilder.exe=;ucrtbase=n,b",
        "PYTHONIOENCODING": "utf-8",
        "PYTHONDONTWRITEBYTECODE": "",
        "PYTHONPYCACHEPREFIX": f"Z:{FOLDER / 'bytecode'}",
    }
    # Under Wine, Python needs a pipe in place of the terminal.
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(["wine", PYTHON / "python.exe", *arguments], env=environment, **streams) as python:
        while output := python.stdout.read1():
            sys.stdout.buffer.write(output)
            sys.stdout.flush()
    return python.returncode


if __name__ == "__main__":
    if sys.version_info[:2] != (3, 11):
        sys.exit("The Windows Python is 3.11, and pip must match it. Run: make clean; make PYTHON=python3.11")
    os.chdir(ROOT)
    install_python()
    install_packages()
    build()
    sys.exit(run_python(sys.argv[1:]))
