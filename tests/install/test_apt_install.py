"""The set-up's one privileged step, against stand-ins for the system's commands."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
SCRIPT = Path(__file__).parents[2] / ".ci" / "apt-install"
SUDO = {"open": 'shift; exec "$@"', "locked": "exit 1"}
# As on a fresh machine, nothing can be installed until the lists have been fetched.
APT = 'case "$*" in *update) : > lists;; *) test -e lists && echo "$*" > installed;; esac'


@pytest.mark.parametrize(
    ("user", "sudo", "installs"), [(0, None, True), (7, "open", True), (7, "locked", False), (7, None, False)]
)
def test_packages_are_installed_where_allowed_or_else_the_command_is_printed(tmp_path, user, sudo, installs):
    for name, body in {"id": f"echo {user}", "apt-get": APT, "sudo": SUDO.get(sudo)}.items():
        if body:
            (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
            (tmp_path / name).chmod(0o755)
    for name in ("env", "true"):
        (tmp_path / name).symlink_to(shutil.which(name))
    done = subprocess.run(
        [SCRIPT, "liba1", "libb2"], cwd=tmp_path, env={"PATH": str(tmp_path)}, capture_output=True, text=True
    )
    assert (done.returncode == 0) == installs == (tmp_path / "installed").exists()
    if installs:
        assert (tmp_path / "installed").read_text().endswith("install liba1 libb2\n")
    else:
        assert done.stderr.endswith("sudo apt-get install -y liba1 libb2\n")
