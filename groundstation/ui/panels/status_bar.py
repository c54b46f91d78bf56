"""The foot of the window: the link, the vehicle and the recording."""

from groundstation.export.text import printable
from groundstation.ui import wording
from groundstation.ui.controls import OneLine, label, row, set_tip
from groundstation.ui.panels.base import Panel
from groundstation.ui.view import View


class StatusBar(Panel):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.fields: dict[str, OneLine] = {}
        line = row(spacing=5)
        line.setContentsMargins(4, 0, 4, 0)
        for name in self.state():
            self.fields[name] = field = OneLine("small")
            if name == "Recording":
                line.addStretch()
            line.addWidget(label(name, "muted"))
            line.addWidget(field)
            line.addSpacing(10)
        if view.replay:
            line.addStretch()
        self.setLayout(line)

    def state(self) -> dict[str, str]:
        status, nothing = self.view.status, wording.NO_VALUE
        arming = {True: "armed", False: "disarmed", None: ""}[status.armed]
        asked = f" (asked {wording.rate(status.requested_hz)})" if status.requested_hz else ""
        rate = wording.rate(None if status.stale else status.rate_hz)
        name = status.name.replace("\\", "/").rpartition("/")[2] if self.view.replay else status.name
        texts = {
            "Log" if self.view.replay else "Link": name,
            "Vehicle": str(status.vehicle or nothing),
            "Mode": ", ".join(word for word in (status.mode, arming) if word) or nothing,
            "IMU": f"{status.imu} {rate}{asked}" if status.imu else nothing,
            "Reference": f"{status.reference} ({status.reference_kind})" if status.reference else "none",
            "Loss": wording.fixed(None if status.loss is None else 100 * status.loss, 1, "%"),
            "Age": wording.fixed(status.age_s, 1, " s"),
        }
        if self.view.live:
            file = status.recording
            texts["Recording"] = f"{file.name}, {wording.size(status.recorded_bytes)}" if file else "off"
        return texts

    def changed(self) -> None:
        for name, text in self.state().items():
            self.fields[name].setText(printable(text))
        if self.view.live:
            set_tip(self.fields["Recording"], str(self.view.status.recording or ""))
