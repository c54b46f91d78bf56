"""The foot of the window: the link, the vehicle and the recording."""

from typing import Any

from PyQt5.QtWidgets import QLabel, QSizePolicy

from groundstation import formatting
from groundstation.export.text import printable
from groundstation.telemetry.vehicle import Vehicle
from groundstation.ui.controls import OneLine, label, row, set_tip
from groundstation.ui.drawing import text_width
from groundstation.ui.panels.base import Panel
from groundstation.ui.view import View

# For want of room these lose their names, in this order. Numbers and the arming state are never cut.
SHORTENED = ("Reference", "IMU", "Recording", "Vehicle")
SOURCE_ROOM = 170  # a longer link or log gives way before any of them
SPACING, GAP, MARGIN = 5, 10, 4


class StatusBar(Panel):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.fields: dict[str, QLabel] = {}
        self._source = "Log" if view.replay else "Link"
        self._cuts = 0
        self._cut_for: Any = None
        line = row(spacing=SPACING)
        line.setContentsMargins(MARGIN, 0, MARGIN, 0)
        for name in self._texts(()):
            self.fields[name] = field = OneLine("small") if name == self._source else label(role="small")
            if name == "Recording":
                line.addStretch()
            line.addWidget(label(name, "muted"))
            line.addWidget(field)
            line.addSpacing(GAP)
        if view.replay:
            line.addStretch()
        self.setLayout(line)
        self.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Fixed)

    def state(self) -> Any:
        return self._texts(()), self.width()

    def changed(self) -> None:
        status = self.view.status
        names = self.width(), status.vehicle, status.mode, status.imu, status.reference, status.recording
        if names != self._cut_for:  # a name does not come back for a digit less, or it would flicker
            self._cut_for, self._cuts = names, 0
            self._set_tips()
        while not self._fits(texts := self._texts(SHORTENED[: self._cuts])) and self._cuts < len(SHORTENED):
            self._cuts += 1
        for name, text in texts.items():
            self.fields[name].setText(text)

    def _set_tips(self) -> None:
        status = self.view.status
        whole = (status.reference, status.imu, status.recording, status.vehicle, status.name)
        for name, text in zip((*SHORTENED, self._source), whole, strict=True):
            if name in self.fields:
                set_tip(self.fields[name], str(text or ""))

    def _fits(self, texts: dict[str, str]) -> bool:
        widths = {name: text_width(text) for name, text in texts.items()}
        widths[self._source] = min(widths[self._source], SOURCE_ROOM)
        needed = sum(text_width(name) + width + 2 * (SPACING + 1) + GAP for name, width in widths.items())
        return needed + 2 * MARGIN <= self.width()

    def _texts(self, short: tuple[str, ...]) -> dict[str, str]:
        status, nothing = self.view.status, formatting.NO_VALUE
        arming = {True: "armed", False: "disarmed", None: ""}[status.armed]
        asked = f" (asked for {formatting.hertz(status.requested_hz)})" if status.requested_hz else ""
        rate = formatting.hertz(None if status.stale else status.rate_hz) + asked
        name = status.name.replace("\\", "/").rpartition("/")[2] if self.view.replay else status.name
        vehicle, kind = status.vehicle, status.reference_kind or "none"
        if vehicle and "Vehicle" in short:
            vehicle = Vehicle(vehicle.system, vehicle.component)
        imu = f"{status.imu} {rate}" if status.imu not in (None, "IMU") and "IMU" not in short else rate
        reference = f"{status.reference} ({kind})" if status.reference and "Reference" not in short else kind
        if status.motion == "attitude":  # the rate is then the attitude's, which the Data tile gives
            imu, reference = ("not used" if status.imu else "none") + asked, "not used"
        texts = {
            self._source: name,
            "Vehicle": str(vehicle or nothing),
            "Mode": ", ".join(filter(None, (status.mode, arming))).removeprefix("mode ") or nothing,
            "IMU": imu,
            "Reference": reference,
            "Packets lost": formatting.fixed(None if status.loss is None else 100 * status.loss, 1, "%"),
        }
        if self.view.live:
            cost, limit = (
                nothing if status.pilot_cost is None else f"{status.pilot_cost:.0%}",
                status.pilot_cost_limit,
            )
            texts["Cost to pilot"] = "none" if limit is None else f"{cost} (limit {100 * limit:g}%)"
            file, size = status.recording, formatting.size(status.recorded_bytes)
            texts["Recording"] = (
                "off" if not file else size if "Recording" in short else f"{file.name}, {size}"
            )
        return {name: printable(text) for name, text in texts.items()}
