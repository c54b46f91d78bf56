"""The exported file builds into a firmware however it gets there, by following the comment at its top."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from groundstation.export.c_source import c_source

COMPILERS = {".c": ["cc", "-std=c99"], ".cpp": ["c++", "-std=c++98"]}
STRICT = ["-pedantic", "-Wall", "-Wextra", "-Werror"]
ARDUINO_HARDWARE = Path("/usr/share/arduino/hardware")

# Names that a flight controller is likely to have already.
OWN_CODE = """
typedef struct { double v[3]; } Vec3;
float dot, cross, scale, length, polar, load, gx = 0.0f, gy = 0.0f, gz = 1.0f, dt = 0.01f;
float m[9] = {1, 0, 0, 0, 1, 0, 0, 0, 1}, q[4] = {1, 0, 0, 0};
"""
# A hundred steps of 0.01 rad to the right leave m[3] at the sine of 1 rad.
MAIN = """int main(void) {{
    for (int i = 0; i < 100; i++) {{ {} }}
    return !(m[3] > 0.841f && m[3] < 0.842f);
}}
"""


def instructions(source):
    """The declarations and the statements of the loop, as the comment gives them."""
    lines = re.findall(r"^ \*     (.*;)$", source, re.M)
    declarations = [line for line in lines if line.startswith("extern")]
    return "\n".join(declarations), " ".join(line for line in lines if line not in declarations)


def run_firmware(folder, files):
    if not (shutil.which("cc") and shutil.which("c++")):
        pytest.skip("needs the compilers cc and c++")
    objects = []
    for name, text in files.items():
        (folder / name).write_text(text, encoding="ascii")
        if compiler := COMPILERS.get(Path(name).suffix):
            objects.append(f"{name}.o")
            subprocess.run([*compiler, *STRICT, "-c", name, "-o", objects[-1]], cwd=folder, check=True)
    subprocess.run(["cc", *objects, "-lm", "-o", "firmware"], cwd=folder, check=True)
    subprocess.run([folder / "firmware"], check=True)


@pytest.mark.parametrize("language", COMPILERS)
@pytest.mark.parametrize(
    "way", ["pasted", "included twice", "apart as C", "apart as C++", "included and apart"]
)
def test_it_links_and_turns_the_right_way(language, way, tmp_path):
    source = c_source("polar", "second-order")
    declarations, loop = instructions(source)
    if language == ".c":
        declarations = declarations.replace('extern "C" ', "")
    above, beside = {
        "pasted": (source, {}),
        "included twice": ('#include "dcm.h"\n#include "dcm.h"', {"dcm.h": source}),
        "apart as C": (declarations, {"dcm.c": source}),
        "apart as C++": (declarations, {"dcm.cpp": source}),
        "included and apart": ('#include "dcm.c"', {"dcm.c": source}),
    }[way]
    run_firmware(tmp_path, beside | {f"main{language}": f"{OWN_CODE}{above}\n{MAIN.format(loop)}"})


@pytest.mark.parametrize("language", COMPILERS)
def test_a_quaternion_can_be_pasted_beside_a_normalizer(language, tmp_path):
    source = c_source("quaternion")
    main = OWN_CODE + c_source("taylor") + source + MAIN.format(instructions(source)[1])
    run_firmware(tmp_path, {f"main{language}": main})


def test_it_builds_pasted_into_an_arduino_sketch_and_beside_it(tmp_path):
    """The IDE writes prototypes of its own into a sketch, and builds with other flags."""
    if not (shutil.which("arduino-builder") and ARDUINO_HARDWARE.is_dir()):
        pytest.skip("needs Debian's arduino-builder and arduino-core-avr")
    sketch, built = tmp_path / "sketch", tmp_path / "built"
    sketch.mkdir()
    built.mkdir()
    first, second, beside = c_source("quaternion"), c_source("polar", "exact"), c_source("taylor")
    (sketch / "dcm.c").write_text(beside, encoding="ascii")
    loop = " ".join(f"{{ {instructions(source)[1]} }}" for source in (first, second, beside))
    parts = [first, OWN_CODE, "void setup() { later(); }", second, instructions(beside)[0]]
    parts += [f"void loop() {{ {loop} }}", "void later() {}\n"]
    (sketch / "sketch.ino").write_text("\n".join(parts), encoding="ascii")
    places = ["-hardware", ARDUINO_HARDWARE, "-hardware", "/usr/share/arduino-builder", "-tools", "/usr/bin"]
    board = ["-fqbn", "arduino:avr:mega:cpu=atmega2560", "-build-path", built]
    # Debian 12's core uses DECIMAL_DIG, which its avr-gcc defines only for C.
    mend = ["-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__"]
    subprocess.run(["arduino-builder", *places, *board, *mend, sketch / "sketch.ino"], check=True)
    assert (built / "sketch.ino.hex").exists()
