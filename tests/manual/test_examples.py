"""The manual's commands and Python examples work. A command that needs a link or a window is only parsed."""

import lzma
import os
import re
import shlex
import shutil
import subprocess
import zipfile
from pathlib import Path

import click
import numpy as np
import pytest
from click.testing import CliRunner

from cy_core.normalizers import methods
from groundstation import plugins
from groundstation.cli import groundstation as program
from groundstation.cli.options import parse_setting
from groundstation.session.settings import NAMES, Settings
from groundstation.simulator import Flight, write_tlog
from groundstation.telemetry.links import parse_link
from tests.manual.pages import ROOT, WRITTEN, blocks_of, code_spans_of, name_of

PROGRAM = re.compile(r"(?:\$ )?(?:\.venv[\\/]\w+[\\/])?(groundstation|cc)(?: |$)")
MENTION = re.compile(r"\S+( \S+)?( --\S+)?")  # of a command or a flag in the prose, with nothing to work on
STAND_INS = {"LINK": "udp:127.0.0.1:14561"}  # for a word in capitals that has to parse


def commands_of(page):
    """As lists of words, without what the shell would take off."""
    lines = [line for block in blocks_of(page, "sh", "") for line in block.replace("\\\n", " ").splitlines()]
    lines += [span for span in code_spans_of(page) if not MENTION.fullmatch(span)]
    for line in lines:
        if match := PROGRAM.match(line := line.strip()):
            arguments = re.split(r" [>|&]", line[match.end() :])[0]
            yield [match[1], *(STAND_INS.get(word, word) for word in shlex.split(arguments, comments=True))]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """What the examples open. A log is told by its content, so one flight serves under every name."""
    folder = tmp_path_factory.mktemp("manual")
    with (folder / "flight.tlog").open("wb") as file:
        write_tlog(Flight("flips", rate=50), file, duration_s=20)
    flight = (folder / "flight.tlog").read_bytes()
    (folder / "00000042.BIN.xz").write_bytes(lzma.compress(flight, preset=0))
    with zipfile.ZipFile(folder / "day2.zip", "w") as archive:
        archive.writestr("LOGS/00000042.BIN", flight)
    shutil.copytree(ROOT / "examples", folder / "examples")
    return folder


@pytest.fixture(autouse=True)
def readers_folder(files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(files, tmp_path / "here"))
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setattr("groundstation.export.plots.as_svg", lambda figure: b"<svg/>")  # drawing is slow
    yield
    methods.user_methods.clear()
    plugins.loaded_specs.clear()


def parsed(name, *arguments):
    """The command's parameters. Raises for a flag, a setting or a link that it would refuse."""
    given = program.commands[name].make_context(name, list(arguments), click.Context(program)).params
    if name != "export-c":
        Settings(**{key: parse_setting(key, text) for key in NAMES if (text := given.get(key)) is not None})
    if given.get("link"):
        parse_link(given["link"])
    return given


def can_run(name, given):
    if name == "analyze":
        return all(Path(path).exists() for path in given["paths"])
    return name == "export-c" or (name == "simulate" and given["out"] is not None)


@pytest.mark.parametrize("page", WRITTEN, ids=name_of)
def test_its_commands_run_or_parse(page):
    for tool, *arguments in commands_of(page):
        if tool == "cc":
            if os.name != "posix" or not shutil.which("cc"):
                pytest.skip("needs the compiler cc")
            subprocess.run([tool, *arguments], check=True)
        elif arguments and can_run(arguments[0], given := parsed(*arguments)):
            if given.get("out"):
                given["out"].unlink(missing_ok=True)
            result = CliRunner().invoke(program, arguments, catch_exceptions=False)
            assert result.exit_code == 0, (arguments, result.output)


def test_the_readme_shows_what_its_example_prints():
    (example,) = (block for block in blocks_of(ROOT / "README.md", "") if "$ groundstation analyze" in block)
    Path("flight.tlog").unlink()
    commands = [shlex.split(line)[2:] for line in example.splitlines() if line.startswith("$")]
    printed = " ".join(CliRunner().invoke(program, arguments).stdout for arguments in commands)
    assert " ".join(example.split("...\n")[1].split()) in " ".join(printed.split()), printed


def test_the_commands_are_found():
    found = {words[1] for page in WRITTEN for words in commands_of(page) if len(words) > 1}
    assert found >= program.commands.keys()


EXAMPLES = {
    f"{name_of(page)}-{number}": code
    for page in WRITTEN
    for number, code in enumerate(blocks_of(page, "python"))
}


@pytest.mark.parametrize("code", EXAMPLES.values(), ids=EXAMPLES)
def test_a_python_example_runs_and_what_it_plots_can_be_seen(code):
    names = {}
    exec(code, names)
    if pyplot := names.get("plt"):
        lines = pyplot.gca().get_lines()
        pyplot.close("all")
        assert lines
        for line in lines:
            is_drawn = ~np.isnan(line.get_ydata())  # a NaN breaks the line, so a lone value shows nothing
            assert (is_drawn[1:] & is_drawn[:-1]).sum() > 100
