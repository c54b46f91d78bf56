"""Compiles the Cython extensions. Everything else is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

# No fast-math and no fused multiply-add: NaN has to survive, and a recording has to replay to the
# same bits on another CPU.
GCC_FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-Wno-unused-function"]
MSVC_FLAGS = ["/O2", "/fp:precise"]

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
}


class BuildWithFlags(build_ext):
    def build_extensions(self) -> None:
        flags = MSVC_FLAGS if self.compiler.compiler_type == "msvc" else GCC_FLAGS
        for extension in self.extensions:
            extension.extra_compile_args = flags
        self.parallel = self.parallel or os.cpu_count()
        super().build_extensions()


def extension_for(source: Path) -> Extension:
    needs_sockets = os.name == "nt" and "telemetry" in source.parts
    name = ".".join(source.with_suffix("").parts)
    return Extension(name, [source.as_posix()], libraries=["ws2_32"] if needs_sockets else [])


sources = sorted([*Path("cy_core").glob("*.pyx"), *Path("groundstation").rglob("*.pyx")])

setup(
    packages=[*find_packages(include=["cy_core", "groundstation*"]), "groundstation.resources"],
    package_dir={"groundstation.resources": "resources"},
    ext_modules=cythonize(
        [extension_for(source) for source in sources], build_dir="build", compiler_directives=DIRECTIVES
    ),
    cmdclass={"build_ext": BuildWithFlags},
)
