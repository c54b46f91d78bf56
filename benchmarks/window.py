"""The window under Xvfb at 1400x900 with every lane shown, at 400 Hz: frames, latency, seeks and memory.

Each part runs in a fresh process, so that none is charged for another's memory or threads.
"""

import multiprocessing
import os
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from PyQt5.QtCore import QEvent, QEventLoop, QObject, QTimer
from PyQt5.QtGui import QCursor

from benchmarks import results
from benchmarks.results import Result
from groundstation.live.station import Station
from groundstation.replay.replay import Replay
from groundstation.session.history import LIVE_ROWS
from groundstation.session.settings import Settings
from groundstation.session.status import Source
from groundstation.simulator import Aircraft, Flight, write_tlog
from groundstation.ui.app import make_application
from groundstation.ui.plots.board import PlotBoard
from groundstation.ui.plots.plot import Plot
from groundstation.ui.preflight import why_no_window
from groundstation.ui.window import MainWindow

SIZE = (1400, 900)
FRAME_MS = 16
RATE_HZ, LOOP_RATE_HZ = 1000, 400
FLIGHT = Flight("turns", rate=RATE_HZ, vibration=2)
FULL_S = LIVE_ROWS // RATE_HZ + 20
STREAM_S = BURST_S = 10
SPAWN = multiprocessing.get_context("spawn")


class Frames(QObject):
    """Notes each frame once the X server has it: the time, the window's CPU time and the newest sample."""

    def __init__(self, window: MainWindow) -> None:
        super().__init__(window)
        self.noted: list[tuple[float, float, float]] = []
        window.installEventFilter(self)

    def eventFilter(self, window: Any, event: Any) -> bool:
        if event.type() != QEvent.UpdateRequest:
            return False
        window.event(event)
        QCursor.pos()  # a round trip, which the server answers only after it has drawn
        newest_s = window.flight.view.now_s
        if self.noted and self.noted[-1][2] == newest_s:  # a frame that is painted in parts counts as one
            self.noted.pop()
        self.noted.append((time.monotonic(), time.thread_time(), newest_s))
        return True

    def costs_ms(self, *percentiles: float) -> list[float]:
        """All that the window's thread did from one frame to the next."""
        return np.percentile(1000 * np.diff(np.array(self.noted)[:, 1]), percentiles).tolist()


def show(source: Source) -> MainWindow:
    window = MainWindow(source, muted=True)
    window.preferences.hidden_lanes.clear()
    window.setGeometry(0, 0, *SIZE)
    window.show()
    spin(0.3)
    return window


def spin(seconds: float) -> None:
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


def share_of_a_core(clock: Callable[[], float], seconds: float = 3) -> float:
    before, began = clock(), time.monotonic()
    spin(seconds)
    return 100 * (clock() - before) / (time.monotonic() - began)


def send(port: int, orders: Any) -> None:
    """The aircraft's process. Told ("rush", s) or ("stream", s), it answers with when it sent what."""
    aircraft, now = Aircraft(FLIGHT), 0
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as link:
        link.connect(("127.0.0.1", port))
        for manner, seconds in iter(orders.recv, None):
            step = 1 if manner == "stream" else 100
            stamps = range(now + step, now + seconds * RATE_HZ + 1, step)
            packets, now = [aircraft.advance(stamp / RATE_HZ) for stamp in stamps], stamps[-1]
            orders.send("ready")
            began, sent = time.monotonic(), []
            for count, packet in enumerate(packets):
                time.sleep(max(0, began + count * (0.001 if step == 1 else 0.004) - time.monotonic()))
                sent.append(time.monotonic())
                link.send(packet)
            orders.send((np.array(stamps) / RATE_HZ, np.array(sent)))


class Sender:
    def __init__(self, port: int) -> None:
        self._orders, theirs = SPAWN.Pipe()
        self._process = SPAWN.Process(target=send, args=(port, theirs), daemon=True)
        self._process.start()

    def begin(self, manner: str, seconds: int) -> None:
        self._orders.send((manner, seconds))
        self.finish()

    def finish(self) -> Any:
        while not self._orders.poll():
            spin(0.05)
        return self._orders.recv()

    def rush(self, seconds: int) -> float:
        """In bursts, so that no backlog is taken for a leak. Returns the flight's time at the end."""
        for _ in range(seconds // BURST_S):
            self.begin("rush", BURST_S)
            stamps, _ = self.finish()
        spin(0.5)
        return float(stamps[-1])

    def close(self) -> None:
        self._orders.send(None)
        self._process.join()


def measure_live(folder: Path) -> list[Result]:
    application = make_application()
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    station = Station.connect(
        f"udp:127.0.0.1:{port}",
        Settings(loop_rate=LOOP_RATE_HZ),
        listen_only=True,
        record=folder / "live.tlog",
    )
    window, sender = show(station), Sender(port)
    view, frames = window.flight.view, Frames(window)
    sender.rush(FULL_S)
    if len(station.history) < LIVE_ROWS:
        raise RuntimeError("the history did not fill, because packets were lost: is the machine overloaded?")
    full_mb = psutil.Process().memory_info().rss / 1e6
    offset_s = sender.rush(FULL_S // 2) - station.status().time_s
    later_mb = psutil.Process().memory_info().rss / 1e6

    frame_ms, delays = {}, []
    for span_s in (600, 20):
        view.preferences.span_s = span_s
        sender.begin("stream", STREAM_S)
        frames.noted.clear()
        stamps, sent = sender.finish()
        frame_ms[span_s] = frames.costs_ms(50, 95)
        spin(0.3)
        painted, _, newest = np.array(frames.noted).T
        delays.append(painted[np.searchsorted(newest + offset_s, stamps - 1e-4)] - sent)
    latency_ms = 1000 * float(np.percentile(np.concatenate(delays), 99))

    sender.begin("stream", 4)
    view.hold()
    spin(0.3)
    frozen = share_of_a_core(time.thread_time)
    sender.finish()
    sender.close()
    plots = list(window.findChild(PlotBoard).plots.values())
    window.hide()
    thin_ms, wide_ms = (stock_curves_ms(application, view, plots, width) for width in (1, 2))
    window.drop_source()
    window.custody.close()
    usual, growth = frame_ms[20][0], later_mb - full_mb
    peer, target = "pyqtgraph's curves, 1 px", f"≤ {FRAME_MS} ms, and faster"
    return [
        Result(
            "Window: median frame, 20 s in view",
            usual,
            "ms",
            peer,
            thin_ms,
            target,
            usual <= min(FRAME_MS, thin_ms),
        ),
        Result("Window: the same", usual, "ms", "pyqtgraph's curves, 2 px", wide_ms),
        Result("Window: 95th percentile of those frames", frame_ms[20][1], "ms"),
        below("Window: median frame, all of the history in view", frame_ms[600][0], FRAME_MS, "ms"),
        below("Window: packet to pixel, 99th percentile", latency_ms, 60, "ms"),
        below("Window: its thread, frozen on a live link", frozen, 5, "% of a core"),
        below("Window: memory with a full history", later_mb, 350, "MB"),
        below("Window: growth over 310,000 more samples", growth, 5, "MB"),
    ]


def stock_curves_ms(application: Any, view: Any, plots: list[Plot], width: int) -> float:
    """The same plots with pyqtgraph's own curve item at its best, and none of the window's other panels.

    It gets each pixel's least and greatest value, on axes that stand still. Reading those is not timed.
    """
    import pyqtgraph  # after PyQt5, so that it takes that binding

    board, curves = (
        pyqtgraph.GraphicsLayoutWidget(size=(plots[0].width(), sum(p.height() for p in plots))),
        [],
    )
    for place, plot in enumerate(plots):
        stock = board.addPlot(row=place, col=0)
        stock.setRange(xRange=(-20, 0), yRange=plot.box.viewRange()[1], padding=0)
        for curve in plot.curves:
            item = pyqtgraph.PlotCurveItem(
                pen=pyqtgraph.mkPen(curve.colour, width=width), skipFiniteCheck=True
            )
            stock.addItem(item, ignoreBounds=True)
            curves.append((item, curve.column, plot.chart.scale))
    board.show()
    spin(0.3)
    costs, bins = [], plots[0].bins
    for end_s in view.now_s - np.arange(21)[::-1] / 40:
        envelope = view.source.history.envelope([column for _, column, _ in curves], end_s - 20, end_s, bins)
        points = []
        for (*_, scale), low, high in zip(curves, envelope.low, envelope.high, strict=True):
            x, y = np.linspace(-20, 0, bins).repeat(2), scale.heights(np.column_stack((low, high)).ravel())
            points.append((x[~np.isnan(y)], y[~np.isnan(y)]))
        began = time.thread_time()
        for (item, *_), (x, y) in zip(curves, points, strict=True):
            item.setData(x, y)
        application.processEvents()
        application.processEvents()
        costs.append(time.thread_time() - began)
    board.close()
    return 1000 * float(np.median(costs))


def measure_replay(folder: Path) -> list[Result]:
    application = make_application()
    with (folder / "hour.tlog").open("wb") as file:
        write_tlog(Flight("demo", rate=200), file, 3600)
    replay = Replay(folder / "hour.tlog", {"loop_rate": LOOP_RATE_HZ})
    replay.playing = False
    window = show(replay)
    while replay.progress is not None:
        spin(0.1)
    window.flight.view.look_at(0, 20)
    seeks = []
    for time_s in np.random.default_rng(0).uniform(0, replay.duration_s, 50):
        began = time.thread_time()
        window.flight.view.seek(time_s)
        window.flight.refresh(everything=True)
        application.processEvents()
        application.processEvents()
        QCursor.pos()
        seeks.append(time.thread_time() - began)
    paused = share_of_a_core(time.process_time)
    window.drop_source()
    window.custody.close()
    return [
        below("Window: costliest of 50 seeks in an hour at 200 Hz, painted", 1000 * max(seeks), 100, "ms"),
        below("Window: a paused replay", paused, 5, "% of a core"),
    ]


def below(name: str, value: float, limit: float, unit: str) -> Result:
    return Result(name, value, unit, target=f"< {limit} {unit}", met=value < limit)


@contextmanager
def virtual_screen() -> Iterator[str]:
    command = "Xvfb -displayfd 1 -nolisten tcp -noreset -dpi 96 -screen 0 {}x{}x24".format(*SIZE).split()
    try:
        server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    except FileNotFoundError:
        raise SystemExit("The window's benchmark needs Xvfb. Run: sudo apt-get install -y xvfb") from None
    with server:
        try:
            yield f":{server.stdout.readline().strip()}"
        finally:
            server.terminate()


def isolated(measure: Callable[[Path], list[Result]], display: str, folder: str) -> list[Result]:
    os.environ.update(DISPLAY=display, QT_QPA_PLATFORM="xcb", XDG_CONFIG_HOME=folder, XDG_RUNTIME_DIR=folder)
    if obstacle := why_no_window():
        raise SystemExit(obstacle.text)
    return measure(Path(folder))


def run() -> list[Result]:
    found = []
    with virtual_screen() as display, tempfile.TemporaryDirectory() as folder:
        for measure in (measure_live, measure_replay):
            with ProcessPoolExecutor(1, SPAWN) as pool:
                found += pool.submit(isolated, measure, display, folder).result()
    return found


if __name__ == "__main__":
    results.show(run())
