"""Compiles the Cython extensions. Everything else is in pyproject.toml."""

import os
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

# No fast-math and no fused multiply-add: NaN has to survive, and a recording has to replay to the
# same bits on another CPU.
GCC_FLAGS = ["-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math", "-Wno-unused-function"]
# The kernels pass matrices by value, which costs nothing only if they really are inlined.
GCC_SPEED = ["-O3", "-DCYTHON_INLINE=inline __attribute__((always_inline))"]
# Their three-vectors cost more to pack into pairs than the pairs save.
GCC_EXTRA = {
    f"cy_core.{name}": ["-fno-tree-slp-vectorize"]
    for name in ("estimator.ahrs", "loop.loop", "normalizers.lanes32", "normalizers.lanes64")
}
MSVC_FLAGS = ["/O2", "/fp:precise", "/D_USE_MATH_DEFINES"]

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
}


class CythonBuild(build_ext):
    """Translates only when it compiles, so that making an sdist or reading the metadata costs nothing."""

    def run(self) -> None:
        wanted = self.build_lib
        if self.editable_mode:
            # pip offers a throwaway folder. In that of `build_ext --inplace`, nothing is compiled twice.
            self.build_lib = f"build/lib.{sysconfig.get_platform()}-{sys.implementation.cache_tag}"
        super().run()
        self.build_lib = wanted

    def build_extensions(self) -> None:
        self.parallel = self.parallel or os.cpu_count()
        translated = cythonize(
            self.extensions,
            build_dir="build",
            compiler_directives=DIRECTIVES,
            quiet=not self.verbose,
            nthreads=self.parallel if sys.platform == "linux" else 0,
        )
        for extension, in_c in zip(self.extensions, translated, strict=True):
            vars(extension).update(vars(in_c), extra_compile_args=self._flags(extension.name))
        super().build_extensions()

    def _flags(self, name: str) -> list[str]:
        if self.compiler.compiler_type == "msvc":
            return MSVC_FLAGS
        has_level = any(flag.startswith("-O") for flag in os.environ.get("CFLAGS", "").split())
        return GCC_FLAGS if has_level else [*GCC_SPEED, *GCC_FLAGS, *GCC_EXTRA.get(name, ())]


def extension_for(source: Path) -> Extension:
    needs_sockets = os.name == "nt" and "telemetry" in source.parts
    name = ".".join(source.with_suffix("").parts)
    return Extension(name, [source.as_posix()], libraries=["ws2_32"] if needs_sockets else [])


if __name__ == "__main__":  # Cython's worker processes may import this file
    sources = sorted([*Path("cy_core").rglob("*.pyx"), *Path("groundstation").rglob("*.pyx")])
    setup(
        packages=[*find_packages(include=["cy_core*", "groundstation*"]), "groundstation.resources"],
        package_dir={"groundstation.resources": "resources"},
        ext_modules=[extension_for(source) for source in sources],
        cmdclass={"build_ext": CythonBuild},
    )
