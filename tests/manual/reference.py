"""Writes the tables of docs/reference/ from the code: python -m tests.manual.reference"""

import dataclasses
from pathlib import Path

import click

from cy_core.estimator.settings import LIMITS
from cy_core.normalizers.costs import measured
from groundstation.cli import groundstation as program
from groundstation.export import columns
from groundstation.notices import Severity
from groundstation.notices.catalogue import SECTIONS
from groundstation.notices.entry import SEVERITY_MEANINGS
from groundstation.session.disagreement import AS_IN_WARNING, DIAGNOSES
from groundstation.session.settings import NAMES as SETTINGS
from groundstation.simulator import Faults, Flight, catalog
from tests.manual.field_comments import field_comments
from tests.manual.json_keys import json_tables
from tests.manual.markdown import sentence, table

COMMAND = "python -m tests.manual.reference"
FOLDER = Path(__file__).parents[2] / "docs" / "reference"


def page(title, *parts):
    return "\n\n".join([f"<!-- Do not edit: `{COMMAND}` writes this page. -->\n# {title}", *parts]) + "\n"


def warnings_page():
    def cures(entry):
        return "<br>".join([entry.cure, *(f"*{where.value}:* {cure}" for where, cure in entry.cures.items())])

    severities = [(level.name.lower(), SEVERITY_MEANINGS[level]) for level in reversed(Severity)]
    sections = (
        table(
            heading,
            ("Code", "Severity", "Cause", "Cure"),
            [(f"`{code}`", of.severity.name.lower(), of.cause, cures(of)) for code, of in entries.items()],
        )
        for heading, entries in SECTIONS.items()
    )
    return page("Warnings", table("", ("Severity", "Meaning"), severities), *sections, _diagnoses())


def _diagnoses():
    causes = [(name, cause) for name, cause, _ in (*DIAGNOSES.values(), *AS_IN_WARNING.values())]
    # These two are worded afresh for each flight.
    causes += [("imu", "the autopilot follows another IMU"), ("offset", "a trim, or a tilted mounting")]
    rows = [(f"`{name}`", sentence(cause)) for name, cause in sorted(causes)]
    return table("Why the estimate and the reference disagree", ("Diagnosis", "Cause"), rows)


def commands_page():
    commands = {"": program, **program.commands}
    overview = [
        (f"`{_usage(name, command)}`", command.get_short_help_str(200)) for name, command in commands.items()
    ]
    options = {name: _options(command) for name, command in commands.items()}
    takers = [f"`{name}`" for name in options if "method" in options[name]]
    settings = [
        (*row, f"`{name}`", "{:g} to {:g} {}".format(*LIMITS[name]) if name in LIMITS else "")
        for name, row in options["analyze"].items()
        if name in SETTINGS
    ]
    own = (
        table(
            name or "With no command",
            ("Flag", "Meaning"),
            [row for flag, row in rows.items() if not (flag in SETTINGS and "method" in rows)],
        )
        for name, rows in options.items()
    )
    return page(
        "Commands, flags and settings",
        table("", ("Command", "Does"), overview),
        table("Settings", (f"Flag of {', '.join(takers)}", "Meaning", "Python keyword", "Range"), settings),
        *own,
    )


def _usage(name, command):
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    return " ".join(
        ["groundstation", *name.split(), *(each.metavar or each.name.upper() for each in arguments)]
    )


def _options(command):
    records = {option.name: option.get_help_record(click.Context(command)) for option in command.params}
    return {
        option.name: (f"`{record[0]}`", record[1])
        for option in command.params
        if isinstance(option, click.Option) and (record := records[option.name])
    }


def csv_page():
    def rows(names):
        return [(f"`{name}`", columns.meaning_of(name)) for name in names]

    plain = columns.column_names(())
    each = [
        name for name in columns.column_names(("METHOD", "active"), all_methods=True) if name not in plain
    ]
    sensors = [name for name in columns.column_names((), sensors=True) if name not in plain]
    return page(
        "CSV columns",
        table("Always, for the active lane", ("Column", "Content"), rows(plain)),
        table("With --all-methods, for each method", ("Column", "Content"), rows(each)),
        table("With --sensors", ("Column", "Content"), rows(sensors)),
    )


def costs_page():
    parts = []
    for processor in measured().values():
        routines = {f"`{name}`": figures for name, figures in processor["normalizers"].items()}
        routines |= {f"`--step {name}`": figures for name, figures in processor["steps"].items()}
        routines |= {
            f"`quaternion`, its {name}": figures for name, figures in processor["quaternion"].items()
        }
        figures = {
            "mean": f"Mean {processor['unit']}",
            "worst": "At worst",
            "unchecked": "With `DCM_UNCHECKED`",
        }
        if processor["unit"] != "cycles":
            figures["cycles"] = "Cycles, at least"
        rows = [
            (name, *(f"{of[key]:,}" if key in of else "" for key in figures)) for name, of in routines.items()
        ]
        heading = f"{processor['name']} at {processor['clock_hz'] / 1e6:g} MHz"
        parts += [
            table(heading, ("Routine", *figures.values()), rows),
            table("", ("One operation", "Cycles"), processor["operations"].items()),
            table("", ("Compiled with",), [(f"`{processor['compiler']}`",)]),
        ]
    return page("What one call of the exported C costs", *parts)


def simulator_page():
    def named(heading, choices):
        return table(heading, ("Name", "What it is"), [(f"`{name}`", text) for name, text in choices.items()])

    def fields(cls):
        comments = field_comments(cls)
        rows = [
            (
                f"`{each.name}`",
                "" if each.default is dataclasses.MISSING else f"`{each.default!r}`",
                sentence(comments[each.name]),
            )
            for each in dataclasses.fields(cls)
        ]
        return table(cls.__name__, ("Field", "Default", "Meaning"), rows)

    return page(
        "The simulator",
        named("Scenarios", catalog.SCENARIOS),
        named("Personalities", catalog.PERSONALITIES),
        named("Radios", catalog.RADIOS),
        fields(Flight),
        fields(Faults),
    )


PAGES = {
    "commands.md": commands_page,
    "costs.md": costs_page,
    "csv.md": csv_page,
    "json.md": lambda: page("JSON keys", *json_tables()),
    "simulator.md": simulator_page,
    "warnings.md": warnings_page,
}

if __name__ == "__main__":
    for name, write in PAGES.items():
        (FOLDER / name).write_text(write(), encoding="utf-8", newline="\n")
