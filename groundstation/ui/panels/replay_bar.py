"""The controls of a replay."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from PyQt5.QtCore import QSize
from PyQt5.QtGui import QResizeEvent
from PyQt5.QtWidgets import QLineEdit

from groundstation.problems import InputError
from groundstation.ui.commands import METHOD, REPLAY
from groundstation.ui.controls import Choices, holding, row, tool
from groundstation.ui.faults import guarded, slot
from groundstation.ui.panels.base import Panel
from groundstation.ui.panels.replay_markers import ReplayMarkers
from groundstation.ui.panels.zoom import Zoom
from groundstation.ui.view import View
from groundstation.values import parse_time

SPEEDS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100)
SPACING = 4


class ReplayBar(Panel):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        assert view.replay is not None
        self._replay = replay = view.replay
        add = partial(view.commands.add, REPLAY)
        self.play = tool(add("Play or pause", self._play, "Space"), "Pause")
        self.play.setMinimumWidth(56)
        self.steps = [
            tool(add("Previous event", partial(self._step_event, -1), "PgUp"), "« Event"),
            tool(add("Previous sample", partial(self._step, -1), ","), "‹"),
            tool(add("Next sample", partial(self._step, 1), "."), "›"),
            tool(add("Next event", partial(self._step_event, 1), "PgDown"), "Event »"),
        ]
        view.commands.separate(REPLAY)
        add("Slower", partial(self._change_speed, -1), "[")
        add("Faster", partial(self._change_speed, 1), "]")
        self.speed = Choices("Speed", *(f"{speed:g}×" for speed in SPEEDS))
        self.speed.setToolTip("Speed ([ and ])")
        self.speed.activated.connect(slot(self, self._choose_speed))
        self.time = QLineEdit()
        self.time.setAccessibleName("Go to a time")
        self.time.setPlaceholderText("Go to (G)")
        self.time.setFixedWidth(76)
        self.time.returnPressed.connect(slot(self, self._go))
        view.commands.separate(REPLAY)
        add("Go to a time", self.time.setFocus, "G")
        add("Go to the start", partial(view.seek, 0.0), "Home")
        add("Go to the end", lambda: view.seek(replay.duration_s), "End")
        add("Show the playhead", view.follow, "L")
        view.commands.separate(REPLAY)
        self.loop = tool(
            add("Loop the selection, or the plotted span", self._loop, "O", checked=False), "Loop"
        )
        self.skip = add("Skip long gaps", self._skip, "K", checked=False)
        self.markers = ReplayMarkers(view, self)
        view.commands.separate(METHOD)
        self.undo = tool(view.commands.add(METHOD, "Undo the last what-if", replay.undo, "Ctrl+Z"), "Undo")
        self.undo.hide()
        self._zoom = Zoom(view)
        stepping = holding(row(*self.steps, spacing=2))  # a bare layout would keep its unstyled width
        middle = (
            self.speed,
            self.time,
            self.loop,
            tool(self.markers.command, "Marker (M)"),
        )
        self.setLayout(row(self.play, stepping, *middle, None, self.undo, self._zoom, spacing=SPACING))

    def minimumSizeHint(self) -> QSize:
        """On a narrow screen the zoom buttons give way: the keys and the wheel do the same."""
        spare = self._zoom.sizeHint().width() + SPACING if not self._zoom.isHidden() else 0
        return super().minimumSizeHint() - QSize(spare, 0)

    @guarded
    def resizeEvent(self, event: QResizeEvent) -> None:
        self._zoom.setVisible(
            self.width() > self.minimumSizeHint().width() + self._zoom.sizeHint().width() + 2 * SPACING
        )

    def parts(self) -> Sequence[Panel]:
        return self, self._zoom

    def state(self) -> Any:
        replay = self._replay
        settings = replay.speed, replay.loop, replay.skip_gaps, replay.what_ifs, self.loop.isChecked()
        return replay.playing, settings

    def changed(self) -> None:
        replay = self._replay
        self.play.actions()[0].setIconText("Pause" if replay.playing else "Play")
        self.loop.actions()[0].setChecked(replay.loop is not None)
        self.skip.setChecked(replay.skip_gaps)
        self.undo.actions()[0].setEnabled(replay.what_ifs > 0)
        self.undo.setVisible(replay.what_ifs > 0)
        self.speed.setPlaceholderText(f"{replay.speed:g}×")
        self.speed.setCurrentIndex(self.speed.findText(f"{replay.speed:g}×"))

    def _play(self) -> None:
        self._replay.playing = not self._replay.playing

    def _step(self, count: int) -> None:
        self._replay.step(count)
        self.view.follow()

    def _step_event(self, direction: int) -> None:
        self._replay.step_event(direction)
        self.view.follow()

    def _change_speed(self, direction: int) -> None:
        further = [speed for speed in SPEEDS[::direction] if (speed - self._replay.speed) * direction > 0]
        if further:
            self._replay.speed = further[0]

    def _choose_speed(self) -> None:
        self._replay.speed = SPEEDS[self.speed.currentIndex()]
        self.release_focus()

    def _go(self) -> None:
        try:
            self.view.seek(parse_time(self.time.text()))
        except ValueError as error:
            self.time.selectAll()
            raise InputError(str(error)) from None
        self.time.clear()
        self.release_focus()

    def _loop(self) -> None:
        start, end = self.view.scored_span
        if self._replay.loop is not None:
            self._replay.loop = None
        elif end > start:
            self.view.selection = self._replay.loop = start, end
            self.view.seek(start)
            self._replay.playing = True

    def _skip(self) -> None:
        self._replay.skip_gaps = not self._replay.skip_gaps
