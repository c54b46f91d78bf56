"""The window as a child process, on the session that a `SourceServer` serves it.

Its arguments are the host's normalizers, which it loads only to describe them and to time them.
"""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress

from groundstation.live.remote_source import PIPE_ENDED, RemoteSource
from groundstation.plugins import load_normalizers
from groundstation.problems import InputError
from groundstation.ui.preflight import why_no_window


def main(normalizers: Sequence[str]) -> None:
    updates, calls = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a stray print must not land among the calls
    if obstacle := why_no_window():
        print(obstacle.text, file=sys.stderr)
        return
    for spec in normalizers:
        with suppress(InputError, ValueError):  # its lane is shown all the same
            load_normalizers([spec])
    try:
        source = RemoteSource(updates, calls)
    except PIPE_ENDED:
        return
    from groundstation.ui.app import run_window

    run_window(source, should_quit=source.ended.is_set)


if __name__ == "__main__":
    main(sys.argv[1:])
