"""`python -m benchmarks [NAME...]` runs those benchmarks, or all of them, and prints ratios to the peers."""

import argparse
import multiprocessing
import os
import platform
from concurrent.futures import ProcessPoolExecutor

from benchmarks.results import results_of, show

NAMES = (
    "accuracy",
    "thinning",
    "speed",
    "cost",
    "files",
    "onboard",
    "tables",
    "links",
    "mavproxy",
    "window",
    "soak",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)}; soak takes ten minutes"
    )
    names = parser.parse_args().names or NAMES
    if unknown := sorted(set(names) - set(NAMES)):
        parser.error(f"there is no benchmark {unknown[0]}: choose from {', '.join(NAMES)}")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in names:
        # A process each, so that none inherits another's memory or threads.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            show(pool.submit(results_of, name).result(), name)


if __name__ == "__main__":
    main()
