"""Fuzzes every parser of ours, and the session behind those that read flights.

    python -m tests.fuzz.driver SECONDS [FIRST_SEED [CHECK...]]

Each case follows from its check and its seed alone. On Linux the run has 1 GB of data to live in.
For the sanitizers, run it in a copy of the tree that was built with

    CFLAGS="-fsanitize=address,undefined -fno-sanitize-recover=all" python setup.py build_ext --inplace

and set PYTHONMALLOC=malloc ASAN_OPTIONS=detect_leaks=0 LD_PRELOAD=$(gcc -print-file-name=libasan.so).
"""

import faulthandler
import itertools
import json
import os
import random
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from cy_core.rows import Flag
from groundstation.live.link_thread import LinkThread
from groundstation.live.local_links import FedLink
from groundstation.live.ordered_stream import OrderedStream, framed
from groundstation.problems import InputError
from groundstation.session.history import History
from groundstation.session.session import Session
from groundstation.session.viewed_session import ViewedSession
from groundstation.telemetry.messages import decoder
from tests.fuzz import onboard_logs, typed
from tests.fuzz.mutations import damaged_bytes, flight, wild_frames
from tests.support.streams import Collected, analysed, as_tlog, pieces_of, scan


def check_scanner(rng, data, stamped):
    whole, tally = scan(data, stamped=stamped)
    cut, cut_tally = scan(data, [rng.randint(1, 300) for _ in range(9)], stamped)
    assert whole == cut
    for name in ("frames", "crc_failures", "junk_bytes"):
        assert getattr(tally, name) == getattr(cut_tally, name), name
    return whole


def check_receiver(rng, data):
    """Whatever comes in, nothing but interval commands and parameter reads go out."""
    sent = []
    receiver = LinkThread(FedLink("fuzz", sent.append), OrderedStream(lambda _: None), None, None, False)
    receiver.vehicle = 1 << 8 | 1
    for step, piece in enumerate(pieces_of(data, [rng.randint(1, 4000) for _ in range(5)])):
        receiver.take(None, piece, step / 4)
        receiver.tick(step / 4)
    requests = [mavlink.MAVLink(None).decode(bytearray(frame)) for frame in sent]
    assert all(m.get_type() == "PARAM_REQUEST_READ" or m.command in (510, 511, 512) for m in requests)


def check_rows(rows):
    samples, matrices = rows.joined("samples"), rows.joined("matrices")
    assert np.isfinite(samples["time"]).all() and (np.diff(samples["time"]) >= 0).all()
    known = matrices[samples["flags"] & Flag.UNKNOWN_UNITS == 0]
    assert np.isfinite(known).all()
    exact = known[:, rows.parts[0].lanes.index("exact")]
    assert np.allclose(exact @ exact.transpose(0, 2, 1), np.eye(3), atol=1e-3)


def check_live_path(rng, frames, analysed_rows):
    """As a live run takes them: in pieces, into a small ring that views keep reading."""
    session, rows = Session(all_matrices=True), Collected()
    history = History(session.lanes, limit=rng.choice([32, 100, 5000]))
    monitor = ViewedSession(session, history, [rows])
    for piece in pieces_of(frames, [rng.randint(1, 150) for _ in range(5)]):
        monitor.feed(decoder().decode(*framed(b"".join(piece))), show_newest=True)
        start, end = (rng.choice([-np.inf, np.inf, np.nan, rng.uniform(0, session.time_s)]) for _ in "ab")
        history.envelope(history.columns, start, end, rng.choice([0, 1, 50]))
        history.scores(start, end), history.table(start, end, 2), history.sample_at(end)
        monitor.status_at(session.time_s, "fuzz", session.conditions)
    monitor.finish()
    assert rows.csv == analysed_rows.csv


def check_frames(rng, folder):
    frames = wild_frames(rng, flight(rng))
    stamped = rng.random() < 0.7
    data = as_tlog(frames) if stamped else b"".join(frames)
    if rng.random() < 0.5:
        data = damaged_bytes(rng, data)
    path = folder / "case.tlog"
    path.write_bytes(data)
    found = check_scanner(rng, data, stamped)
    check_receiver(rng, data)
    try:
        summary, rows = analysed(path)
    except InputError:
        return
    json.dumps(summary, allow_nan=False)
    assert summary["imu"]["samples"] == len(rows.joined("samples"))
    check_rows(rows)
    check_live_path(rng, found, rows)


CHECKS = {
    "frames": check_frames,
    "onboard": onboard_logs.check,
    "link": typed.check_link,
    "preferences": typed.check_preferences,
}
MOST_MEMORY = 1 << 30
LONGEST_CASE_S = 60


def run_case(name, seed, folder):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        CHECKS[name](random.Random(seed), folder)


def main(seconds, first_seed="0", *names):
    """Goes on after a failure, and shows each kind of failure once."""
    if sys.platform == "linux" and "LD_PRELOAD" not in os.environ:  # a sanitizer reserves terabytes
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (MOST_MEMORY, MOST_MEMORY))
    deadline, failures, slowest = time.monotonic() + float(seconds), set(), 0.0
    with tempfile.TemporaryDirectory() as folder:
        for seed in itertools.takewhile(
            lambda _: time.monotonic() < deadline, itertools.count(int(first_seed))
        ):
            for name in names or CHECKS:
                print(name, seed, end="\r", file=sys.stderr)  # a sanitizer leaves no traceback
                faulthandler.dump_traceback_later(LONGEST_CASE_S, exit=True)
                started = time.process_time()
                try:
                    run_case(name, seed, Path(folder))
                except Exception as error:
                    if (place := str(traceback.extract_tb(error.__traceback__)[-1])) not in failures:
                        print(f"{name} fails with seed {seed}:", traceback.format_exc(-4))
                    failures.add(place)
                slowest = max(slowest, time.process_time() - started)
    print(f"seeds {first_seed} to {seed}: {len(failures)} kinds of failure; the slowest took {slowest:.1f} s")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
