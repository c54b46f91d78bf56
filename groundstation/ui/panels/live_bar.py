"""The controls in flight: freezing, markers and recording."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PyQt5.QtWidgets import QLineEdit

from groundstation.logs.commands import LONGEST_TEXT
from groundstation.session.alarms import is_recording_at_risk
from groundstation.ui.commands import FLIGHT
from groundstation.ui.controls import row, tool
from groundstation.ui.dialogs import ask_for_file
from groundstation.ui.exports import named_after
from groundstation.ui.faults import reporter_of, slot
from groundstation.ui.panels.base import Panel
from groundstation.ui.panels.zoom import Zoom
from groundstation.ui.view import View


class LiveBar(Panel):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        assert view.live is not None
        self._source = view.live
        self._marker: int | None = None  # the last one dropped, until it is named
        add = partial(view.commands.add, FLIGHT)
        self.freeze = tool(add("Freeze the view", self._freeze, "Space", checked=False), "Freeze")
        self.follow = tool(add("Return to live", view.follow, "L", "End"), "Live (L)")
        view.commands.separate(FLIGHT)
        self.mark = tool(add("Drop a marker", self._mark, "M"), "Marker (M)")
        add("Name the last marker", self._begin_naming, "N")
        view.commands.separate(FLIGHT)
        self.record = tool(add("Start or stop recording", self._record, "Ctrl+R", checked=False), "Record")
        add("Record to another file…", self._ask_for_recording, "Ctrl+Shift+R")
        self.record.setMinimumWidth(116)
        self._clicked = False
        self.record.pressed.connect(lambda: setattr(self, "_clicked", True))
        self.text = QLineEdit()
        self.text.setAccessibleName("Marker text")
        self.text.setMaxLength(LONGEST_TEXT)
        self.text.returnPressed.connect(slot(self, self._finish_naming))
        self._zoom = Zoom(view)
        self.setLayout(row(self.freeze, self.follow, self._zoom, self.mark, self.text, self.record))

    def parts(self) -> Sequence[Panel]:
        return self, self._zoom

    def state(self) -> Any:
        view = self.view
        # A checkable command ticks itself when used, even if it then fails.
        ticks = self.freeze.isChecked(), self.record.isChecked()
        return view.frozen, view.selection, view.status.recording, self._marker, ticks

    def changed(self) -> None:
        recording = self.view.status.recording is not None
        for button, on in ((self.freeze, self.view.frozen), (self.record, recording)):
            button.actions()[0].setChecked(on)
        self.record.actions()[0].setIconText("Stop recording" if recording else "Start recording")
        hint = "New marker's text" if self._marker is None else "N names the marker"
        self.text.setPlaceholderText(hint)

    def finish(self) -> None:
        self._keep_typed_name()

    def _keep_typed_name(self) -> None:
        """Text that still waits for Enter belongs in the recording, unless Esc has given it up."""
        if self.text.isModified():
            self._finish_naming()

    def _freeze(self) -> None:
        if self.view.frozen:
            self.view.follow()
        else:
            self.view.hold()

    def _mark(self) -> None:
        """The focus stays where it is, so that the next key can be a switch or another marker."""
        self._marker = self._source.mark()

    def _begin_naming(self) -> None:
        if self._marker is None:
            self._mark()
        self.text.setFocus()

    def _finish_naming(self) -> None:
        if text := self.text.text().strip():
            if self._marker is None:
                self._source.mark(text)
            else:
                self._source.label(self._marker, text)
            self._marker = None
        self.text.clear()
        self.release_focus()

    def _ask_for_recording(self) -> None:
        ask_for_file(
            self, "Record to", "Telemetry log (*.tlog)", self._start_recording, named_after(None, ".tlog")
        )

    def _start_recording(self, path: Path | None = None) -> None:
        if self._source.status().recording:
            self._keep_typed_name()
        self._source.start_recording(path)
        reporter_of(self).said.emit(f"Recording to {self._source.status().recording}", False)

    def _record(self) -> None:
        by_mouse, self._clicked = self._clicked, False
        if self._source.status().recording is None:
            self._start_recording()
        else:
            self.view.commands.question.ask("Stop recording", "Ctrl+R", self._stop_recording, by_mouse)

    def _stop_recording(self) -> None:
        self._keep_typed_name()
        is_at_risk = is_recording_at_risk(self._source.status())
        self._source.stop_recording()
        saved = f"Saved the recording as {self.view.log}. Press V for its report."
        cut = f"Stopped recording. {self.view.log} may lack its end: see the warnings."
        reporter_of(self).said.emit(cut if is_at_risk else saved, is_at_risk)
