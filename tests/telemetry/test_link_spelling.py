import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundstation.telemetry.links import parse_link


@pytest.mark.parametrize(
    ("spec", "meaning"),
    [
        ("udp:127.0.0.1:14551", ("udpin", "127.0.0.1", 14551)),
        ("udpin::14551", ("udpin", "0.0.0.0", 14551)),
        (" UDPOUT:bridge.local:14555 ", ("udpout", "bridge.local", 14555)),
        ("tcp:[::1]:5760", ("tcp", "::1", 5760)),
        ("tcpin:0.0.0.0:5760", ("tcpin", "0.0.0.0", 5760)),
        ("/dev/ttyUSB0,115200", ("/dev/ttyUSB0", 115200)),
        ("/dev/serial/by-path/pci-0000:00:14.0", ("/dev/serial/by-path/pci-0000:00:14.0", 57600)),
        ("COM3,57600", ("COM3", 57600)),
        ("com12", ("com12", 57600)),
    ],
)
def test_spellings(spec, meaning):
    assert parse_link(spec) == meaning


@pytest.mark.parametrize(
    "spec",
    [
        *["", "udp", "udp:14550", "udp:host:", "udp:host:0", "udp:host:65536", "udp:host:-1", "tcp::5760"],
        *["udp://host:14550", "http://host:80", "flight.tlog", "COM3,fast", "COM3,0", "COM3,²", "/dev/a\0b"],
    ],
)
def test_a_wrong_spelling_lists_the_right_ones(spec):
    with pytest.raises(ValueError, match=r"not a link.*udpout:HOST:PORT.*COM3,57600"):
        parse_link(spec)


@given(st.sampled_from(["", "udp:", "tcp:h:", "/dev/x,"]), st.text())
def test_any_text_is_read_or_refused_in_one_line(start, rest):
    try:
        assert parse_link(start + rest)[-1] > 0
    except ValueError as error:
        assert "is not a link" in str(error)
        assert len(str(error).splitlines()) == 1


def test_checking_a_spelling_loads_nothing_heavy():
    code = (
        "import sys, groundstation.telemetry.links; print({'serial', 'numpy', 'pymavlink'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
