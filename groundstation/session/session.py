"""One stream of records through the engine. Live, replay and analysis all run this, and nothing else."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cy_core.engine.engine import Engine
from cy_core.mavlink.records import Kind
from cy_core.normalizers.methods import ACTIVE, method_names
from groundstation.formatting import clock
from groundstation.logs.base import Log
from groundstation.logs.commands import FORMAT_VERSION, WHEN_ABSENT, Command, CommandReader
from groundstation.logs.table.statement import Statement
from groundstation.notices import Notice, Situation
from groundstation.plugins import entry_point_failures, load_entry_points
from groundstation.sensor_units import Units
from groundstation.sentences import CliOption, Sentence, joined
from groundstation.session.conditions import Conditions
from groundstation.session.conversion import Conversion
from groundstation.session.events import Event, EventLog
from groundstation.session.rows import Rows
from groundstation.session.selection import Selector
from groundstation.session.sensor_check.check import SensorCheck
from groundstation.session.settings import NAMES, SELECTION, Settings, as_text, in_flight, usable_changes
from groundstation.session.vehicle_reports import News, Reports, with_parameters


class Session:
    """`overrides` win over what the stream's commands say. A deep copy carries on independently.

    `for_people` chooses the defaults, as `Conditions.is_for_people` explains. With `only_active`, no lane is
    stepped but `exact` and the active one, which takes half the time. It does not go with `all_matrices`.
    """

    def __init__(
        self,
        overrides: Mapping[str, Any] | None = None,
        *,
        for_people: bool = False,
        all_matrices: bool = True,
        only_active: bool = False,
        rate_limit: float | None = None,
        start_s: float = 0.0,
    ) -> None:
        load_entry_points()
        self.overrides = dict(overrides or {})
        self._all_matrices, self._start_s = all_matrices, start_s
        self._methods = method_names()
        self.lanes = (*self._methods, ACTIVE)
        self.idle_lanes = tuple(name for name in self._methods if only_active and name != "exact")
        self.engine = Engine(self._methods, rate_limit or 0, self.idle_lanes)
        self.events = EventLog(self.lanes)
        self.selector = Selector()
        self.conditions = Conditions(Settings().changed(**self.overrides), is_for_people=for_people)
        self._timeline = [(-np.inf, self.conditions)]
        self._commands, self._reports, self._gps = CommandReader(), Reports(), 0
        self._what_ifs: list[tuple[int, Mapping[str, Any]]] = []
        self._refused: dict[str, Notice] = {}
        self._rows_out = 0
        self._configured: tuple[Settings, dict[str, Any]] | None = None
        self.conversion = Conversion()
        self.sensor_check = SensorCheck(self.engine, start_s)
        self.has_settings = False  # from a recording's first command
        self._change(self.conditions)

    @property
    def time_s(self) -> float:
        return self._start_s + self.engine.time

    @property
    def imu_start_s(self) -> float:
        """The time of the first IMU sample, from which a session for programs counts."""
        return self.engine.imu_start

    @property
    def needs_attitude(self) -> bool:
        """Whether `--motion auto` takes any of the motion so far from the autopilot's attitude."""
        return self.engine.needed_attitude or self.selector.attitude_came_first

    @property
    def kind_of_log(self) -> Situation:
        if self.conditions.table is not None:
            return Situation.BOARD
        return Situation.TELEMETRY_LOG if self.conditions.is_telemetry else Situation.ONBOARD_LOG

    def frozen_sensors(self) -> dict[str, list[tuple[float, float]]]:
        """For each sensor that has stopped changing, the start and the end of each such time."""
        return {
            name: [(self._start_s + start, self._start_s + end) for start, end in spans]
            for name, spans in self.engine.frozen.items()
        }

    def conditions_at(self, time_s: float) -> Conditions:
        """As they were for the sample after that time, which is the one that a change first applies to."""
        return self._timeline[bisect_right(self._timeline, time_s, key=lambda entry: entry[0]) - 1][1]

    def plan_what_ifs(self, what_ifs: Iterable[tuple[int, Mapping[str, Any]]]) -> None:
        """Changes to make after so many samples each. They then override what is recorded later."""
        self._what_ifs = sorted(what_ifs, key=lambda entry: entry[0])
        self._make_due_what_ifs()

    def feed(self, records: NDArray[np.void]) -> Rows:
        """The rows that these records complete. A sample's row is complete at the next sample."""
        return self._run(
            self.selector.sift(records, lambda: self.conditions.settings_in_effect), len(records)
        )

    def finish(self) -> list[Rows]:
        """The rest of the rows, at the end of the stream."""
        rest = self._run(self.selector.release(self.conditions.settings_in_effect), 0)
        self._hear(self.conditions, self._reports.finish(self.time_s))
        self.sensor_check.is_at_end = True
        return [rest, self._publish(self._open_arrays(is_last=True), is_end=True)]

    def open_row(self) -> Rows:
        """The newest sample's row so far, for display."""
        return Rows(self.lanes, *self._open_arrays(is_last=False))

    def notices(self) -> list[Notice]:
        """Warnings about the stream as a whole."""
        notices = [*self._refused.values(), *self.selector.notices(self.conditions.settings)]
        notices += entry_point_failures
        if self._commands.newest_version > FORMAT_VERSION:
            notices.append(Notice.of("newer-format"))
        if self._commands.damaged:
            notices.append(Notice.of("damaged-event"))
        return notices

    def why_no_samples(self, log: Log) -> str:
        mismatch = self.selector.why_nothing_fits(self.conditions.settings)
        if mismatch:
            return f"{log.path}: {mismatch}"
        if self.conditions.motion == "attitude":
            return Sentence(
                f"{log.path} has no attitude from an autopilot. Leave out ", CliOption("--motion"), "."
            )
        if self.selector.attitude_came_first:
            cure = Sentence(
                "It has the autopilot's attitude, for which give ", CliOption("--motion", "auto"), "."
            )
            return joined(f"{log.path} has no IMU data.", cure)
        return f"{log.path} has no IMU data. {log.no_imu_cure}"

    def _open_arrays(self, is_last: bool) -> tuple[Any, ...]:
        arrays = self.engine.open_row(self._all_matrices, is_last)
        arrays[0]["time"] += self._start_s
        return arrays

    def _run(self, parts: Iterable[NDArray[np.void]], size: int) -> Rows:
        arrays, count = self.engine.allocate(size + self.selector.held, self._all_matrices), 0
        for records in parts:
            self._follow_choice()
            conversion = self.conversion
            converted = conversion.apply(records)
            index, count = self.engine.run(converted, 0, arrays, count)
            while index < len(records):
                self._attend_to(records[index])
                if self.conversion != conversion:
                    conversion = self.conversion
                    converted = conversion.apply(records)
                index, count = self.engine.run(converted, index + 1, arrays, count)
        arrays[0]["time"][:count] += self._start_s
        return self._publish(tuple(array[:count] for array in arrays), is_end=False)

    def _publish(self, arrays: tuple[Any, ...], is_end: bool) -> Rows:
        events = self.events.place(self._rows_out, arrays[0], is_end)
        self._rows_out += len(arrays[0])
        notes = {index: "; ".join(map(self.events.note, places)) for index, places in events.items()}
        motion = self.engine.take_motion()
        motion["time"] += self._start_s
        return Rows(self.lanes, arrays[0], arrays[1], arrays[2], notes, events, motion)

    def _follow_choice(self) -> None:
        chosen, old = self.selector.chosen, self.conditions
        if chosen is None or (chosen.source == old.source and (old.stream or not chosen.stream)):
            return
        self.engine.choose(chosen.source, chosen.stream, chosen.instance, old.settings.imu is not None)
        # A recording's own commands may have brought some before the first sample.
        known = old if old.source in (None, chosen.source) else Conditions(old.settings)
        if chosen.source != old.source:
            known = known.with_heartbeat(self.selector.autopilots.get(chosen.source))
        self._change(
            replace(
                known,
                source=chosen.source,
                stream=chosen.stream,
                instance=chosen.instance,
                attitude_stream=chosen.attitude_stream,
                is_for_people=old.is_for_people,
            )
        )
        if self.engine.samples:
            self._add_event("imu", f"{self.conditions.imu} of the autopilot, {self.conditions.vehicle}")

    def _attend_to(self, record: Any) -> None:
        if record["kind"] == Kind.IMU and self.engine.has_rebooted:  # perhaps into mended firmware
            self.sensor_check.begin_afresh()
        if record["kind"] == Kind.COMMAND:
            if (command := self._commands.take(record["values"].tobytes())) is not None:
                self._obey(command)
        elif record["kind"] == Kind.GPS:
            news = (
                [("sensor", f"GPS {self.engine.gps + 1} has the fix")] if self.engine.gps != self._gps else []
            )
            self._gps, position = self.engine.gps, record["values"][3:5]
            is_known = position.any() and np.isfinite(position).all()
            self._hear(self.conditions.at(*position.tolist()) if is_known else self.conditions, news)
        elif record["kind"] not in (Kind.IMU, Kind.EULER, Kind.QUATERNION):
            self._hear(*self._reports.take(record, self.conditions, self.time_s))
        elif self.engine.stream != self.conditions.stream:
            self._change(replace(self.conditions, stream=self.engine.stream))
            self._add_event("imu", str(self.conditions.imu))
        self._make_due_what_ifs()

    def _hear(self, conditions: Conditions, news: News) -> None:
        for kind, text in news:
            if self.engine.samples or kind != "axes":  # a trim that holds from the start is no event
                self._add_event(kind, text)
        if conditions is not self.conditions:
            self._change(conditions)

    def _obey(self, command: Command) -> None:
        """The commands that logs/commands.py lists. Those of a later format are passed over."""
        match command:
            case {"start": dict(changes)}:
                # Another start comes where recordings were joined. What it lacks goes back to the default.
                now = vars(self.conditions.settings)
                lacking = {n: v for n, v in WHEN_ABSENT.items() if now[n] != v and n not in self.overrides}
                self.conditions = replace(self.conditions, converted=None, table=None)
                self._apply(lacking | changes, announce=self.has_settings)
                self.has_settings = True
            case {"set": dict(changes)}:
                self._apply(in_flight(changes), announce=True)
            case {"converted": dict(units)}:
                self._note_converted(units)
            case {"table": dict(fields)}:
                self._note_table(fields)
            case {"parameters": dict(values)}:
                self._hear(*with_parameters(self.conditions, values))
            case {"mark": int(number), "text": str(text)}:
                after = command.get("after")
                time_s = self.time_s + (after if isinstance(after, float) and 0 < after < math.inf else 0)
                self.events.add(self.engine.samples, Event(time_s, "marker", text or f"#{number}"), number)
            case {"label": int(number), "text": str(text)}:
                self.events.label(self.engine.samples, number, text)
            case {"resume": list(attitude), "bias": list(bias), "declination": float(declination)}:
                self._resume(attitude, bias, declination, command.get("last"))

    def _note_converted(self, units: Mapping[str, Any]) -> None:
        try:
            self._change(replace(self.conditions, converted=Units().replaced_by(units)))
        except ValueError:
            self._commands.damaged += 1

    def _note_table(self, fields: Mapping[str, Any]) -> None:
        try:
            table = Statement.of(fields) if fields else None
        except (ValueError, TypeError):
            self._commands.damaged += 1
            return
        self._change(replace(self.conditions, table=table))
        if text := self.conditions.read_as:
            self._add_event("table", text)

    def _resume(self, attitude: list[float], bias: list[float], declination: float, last: Any) -> None:
        try:
            self.engine.resume(attitude, bias, declination, last)
        except (ValueError, TypeError, OverflowError):
            self._commands.damaged += 1
            return
        if (
            declination and not self.engine.samples
        ):  # or the heading would lose its declination until the next GPS fix
            self._change(replace(self.conditions, declination=math.remainder(math.degrees(declination), 360)))

    def _apply(self, changes: Mapping[str, Any], announce: bool, what_if: bool = False) -> None:
        if self.conditions.source is not None:
            changes = {name: value for name, value in changes.items() if name not in SELECTION}
        ignored = {} if what_if else {name: changes[name] for name in changes if name in self.overrides}
        wanted = {name: value for name, value in changes.items() if name not in ignored}
        old = self.conditions.settings
        new, refused = usable_changes(old, wanted)
        self._refused.update(
            {f"{name} {value}": _refusal(name, value, self.time_s) for name, value in refused.items()}
        )
        self._change(replace(self.conditions, settings=new))
        if announce:
            made = {
                n: getattr(new, n) for n in NAMES if getattr(new, n) != getattr(old, n) and n not in SELECTION
            }
            if made.pop("method", None) or wanted.get("method") == new.method:
                self._add_event("switch", new.method, what_if)
            if made:
                self._add_event("settings", as_text(made), what_if)
            if skipped := {
                name: value for name, value in (ignored | refused).items() if name not in SELECTION
            }:
                self._add_event("overridden", as_text(skipped))

    def _make_due_what_ifs(self) -> None:
        while self._what_ifs and self._what_ifs[0][0] <= self.engine.samples:
            changes = in_flight(self._what_ifs.pop(0)[1])
            self.overrides.update(changes)
            self._apply(changes, announce=True, what_if=True)
        self.engine.pause_at(self._what_ifs[0][0] if self._what_ifs else -1)

    def _add_event(self, kind: str, text: str, what_if: bool = False) -> None:
        self.events.add(self.engine.samples, Event(self.time_s, kind, text, what_if))

    def _change(self, conditions: Conditions) -> None:
        self.conditions = conditions
        while self._timeline[-1][0] > self.time_s:  # the time of a wild stamp, which has been taken back
            self._timeline.pop()
        self._timeline.append((self.time_s if self.engine.samples else -np.inf, conditions))
        if (wanted := (conditions.settings, conditions.automatic())) != self._configured:
            self._configured = settings, automatic = wanted
            active = self._methods.index(settings.method)
            self.engine.configure(replace(settings, **automatic), active, conditions.motion)
        self.engine.describe_vehicle(conditions.airframe())
        first_stream = self.selector.chosen.stream if self.selector.chosen else 0
        self.conversion = Conversion.of(
            conditions.settings, first_stream, conditions.converted, conditions.table
        )
        self.sensor_check.follow(conditions, self.conversion)


def _refusal(name: str, value: Any, time_s: float) -> Notice:
    at = f"At {clock(time_s)} the recording"
    if name == "method":
        return Notice.of(
            "missing-method", f"{at} switches to {value!r}, which is not loaded, so that is skipped."
        )
    return Notice.of("unknown-setting", f"{at} sets {name!r} to {value!r}, which is skipped.")
