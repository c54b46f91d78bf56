"""What users type and edit by hand: the spelling of a link, and window.json."""

import json
from dataclasses import asdict
from unittest import mock

from groundstation.telemetry.links.spelling import parse_link
from groundstation.ui import preferences
from tests.fuzz.mutations import VALUES, damaged_bytes

PIECES = (
    *("udp", "UDPin", "udpout", "tcp", "tcpin", "serial", "com3", "COM10", "\\\\.\\", "/dev/ttyUSB0"),
    *(
        ":",
        ":",
        "://",
        ",",
        "@",
        "/",
        "[",
        "]",
        "::1",
        " ",
        '"',
        "'",
        "\0",
        "\n",
        "%",
        "?",
        "²",
        "٣",
        "\ud800",
    ),
    *(
        "0.0.0.0",
        "127.0.0.1",
        "host",
        "14550",
        "14561",
        "5760",
        "57600",
        "0",
        "65536",
        "9" * 5000,
        "a." * 5000,
    ),
)


def check_link(rng, folder):
    """Only reads the spelling: nothing is opened. What is understood is spelled back to the same link."""
    for _ in range(50):
        try:
            link = parse_link("".join(rng.choices(PIECES, k=rng.randrange(7))))
        except ValueError as error:
            assert "rite " in str(error)
        else:
            assert parse_link(str(link)) == link


def _wild(rng, depth=0):
    if depth > 3 or rng.random() < 0.6:
        return rng.choice([*VALUES, "horizontal", "vertical", "tab", "dark", 800, -(2**31)])
    parts = [_wild(rng, depth + 1) for _ in range(rng.randrange(5))]
    return parts if rng.random() < 0.7 else {str(rng.choice(VALUES)): part for part in parts}


def check_preferences(rng, folder):
    """Any file gives usable settings, which are then saved and read back unchanged."""
    path = folder / "window.json"
    settings = asdict(preferences.Preferences()) | {"format": 1}
    settings |= {name: _wild(rng) for name in rng.sample(sorted(settings), rng.choice([1, 3, len(settings)]))}
    data = json.dumps(rng.choice([settings] * 9 + [_wild(rng)])).encode(
        rng.choice(["utf-8", "utf-8-sig", "utf-16"])
    )
    path.write_bytes(rng.choice([data, data, damaged_bytes(rng, data), b"[" * 100_000]))
    with mock.patch.object(preferences, "preferences_path", lambda: path):
        loaded = preferences.Preferences.load()
        loaded.save()
        assert preferences.Preferences.load() == loaded
