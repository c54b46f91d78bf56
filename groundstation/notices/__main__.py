"""Prints the catalogue as the tables of docs/warnings.md."""

from groundstation.notices.catalogue import SECTIONS


def manual_tables() -> str:
    lines = []
    for heading, section in SECTIONS.items():
        lines += [f"### {heading}", "", "| Code | Severity | Cause | Cure |", "|---|---|---|---|"]
        for code, entry in section.items():
            cures = "<br>".join(
                [entry.cure, *(f"*{where.value}:* {cure}" for where, cure in entry.cures.items())]
            )
            lines.append(f"| `{code}` | {entry.severity.name.lower()} | {entry.cause} | {cures} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    print(manual_tables())
