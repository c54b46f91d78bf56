"""Fuzzes the scanner, the .tlog reader and the session behind them.

    python -m tests.fuzz.driver SECONDS [FIRST_SEED]

Each case follows from its seed alone. For the sanitizers, run it in a copy of the tree that was built with

    CFLAGS="-fsanitize=address,undefined -fno-sanitize-recover=all" python setup.py build_ext --inplace

and set PYTHONMALLOC=malloc ASAN_OPTIONS=detect_leaks=0 LD_PRELOAD=$(gcc -print-file-name=libasan.so).
"""

import itertools
import json
import random
import sys
import tempfile
import time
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


def run_case(seed, folder):
    rng = random.Random(seed)
    frames = wild_frames(rng, flight(rng))
    stamped = rng.random() < 0.7
    data = as_tlog(frames) if stamped else b"".join(frames)
    if rng.random() < 0.5:
        data = damaged_bytes(rng, data)
    path = folder / "case.tlog"
    path.write_bytes(data)
    found = check_scanner(rng, data, stamped)
    check_receiver(rng, data)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            summary, rows = analysed(path)
        except InputError:
            return
        json.dumps(summary, allow_nan=False)
        assert summary["imu"]["samples"] == len(rows.joined("samples"))
        check_rows(rows)
        check_live_path(rng, found, rows)


def main(seconds, first_seed=0):
    deadline = time.monotonic() + seconds
    with tempfile.TemporaryDirectory() as folder:
        for seed in itertools.count(first_seed):
            if time.monotonic() > deadline:
                print(f"seeds {first_seed} to {seed - 1} passed")
                return
            print(seed, end="\r", file=sys.stderr)  # a sanitizer ends the process without a traceback
            run_case(seed, Path(folder))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
