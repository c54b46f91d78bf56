import re
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundstation.telemetry.links import caution, parse_link

BY_PATH = "/dev/serial/by-path/pci-0000:00:14.0-usb-0:1"
HOSTS = st.sampled_from(["127.0.0.1", "0.0.0.0", "bridge.local", "::1", "fe80::1%eth0"])
PORTS = st.integers(1, 65535) | st.sampled_from([14550, 5760, 18570])
PADDING = st.text(" \t\"'“”", max_size=3)
PIECES = [
    "udp",
    "UDPin",
    "udpout",
    "tcp",
    "serial",
    "COM3",
    "/dev/x",
    "h",
    "[::1]",
    "14561",
    *":,@/ \0",
    "//",
]


@pytest.mark.parametrize(
    ("meaning", "spellings"),
    [
        (
            "udp:127.0.0.1:14561",
            ["udpin:127.0.0.1:14561", "udpin://127.0.0.1:14561", "udp: 127.0.0.1 :14561"],
        ),
        (
            "udp:0.0.0.0:14540",
            ["udpin://0.0.0.0:14540", "udp://:14540", "udp://0.0.0.0:14540", "udpin::14540"],
        ),
        ("udp:0.0.0.0:14560", ["UDP:14560", "14560", ":14560", "0.0.0.0:14560", "udp://:14560@", "'14560' "]),
        ("udpout:h:14555", [" UDPOUT:h:14555 ", "udpout://h:14555", "udpcl:h:14555", "udp://@h:14555"]),
        ("tcp:host:5760", ["tcp://host:5760", "tcpout://host:5760/", '"tcp:host:5760"']),
        ("tcpin:0.0.0.0:5760", ["tcpin:5760", "tcp-l://:5760"]),
        (
            "/dev/ttyUSB0,115200",
            ["serial:///dev/ttyUSB0:115200", "/dev/ttyUSB0:115200", "/dev/ttyUSB0 , 115200"],
        ),
        ("/dev/ttyUSB0,57600", ["/dev/ttyUSB0", "serial:/dev/ttyUSB0"]),
        (f"{BY_PATH},57600", [BY_PATH, f"{BY_PATH}:57600"]),
        ("com3,9600", ["com3:9600", "serial://com3:9600", "com3 9600", "com3, 9600"]),
        ("COM10,57600", ["COM10", "COM10:", r"\\.\COM10", r"\\.\COM10:57600", "//./COM10,57600"]),
    ],
)
def test_spellings(meaning, spellings):
    assert {str(parse_link(spec)) for spec in [meaning, *spellings]} == {meaning}


@given(st.sampled_from(["udp", "udpin", "udpout", "tcp", "tcpin"]), HOSTS, PORTS, PADDING, st.booleans())
def test_every_endpoint_of_the_first_release_keeps_its_meaning(scheme, host, port, padding, shouts):
    address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    where = parse_link(f"{padding}{scheme.upper() if shouts else scheme}:{address}{padding}")
    assert where == ("udpin" if scheme == "udp" else scheme, host, port)


@pytest.mark.skipif(sys.platform == "win32", reason="no file's name has a colon there")
def test_a_device_whose_name_ends_like_a_baud_rate_keeps_its_name(tmp_path):
    (tmp_path / "radio:9600").touch()
    assert parse_link(f"{tmp_path}/radio:9600") == (f"{tmp_path}/radio:9600", 57600)


@pytest.mark.parametrize(
    ("spec", "choices"),
    [
        ("udp://10.0.0.2:14555", ["udp:10.0.0.2:14555", "udpout:10.0.0.2:14555"]),
        ("udp://:14540@h:14555", ["udp:0.0.0.0:14540", "udpout:h:14555"]),
        ("127.0.0.1:14561", ["udp:127.0.0.1:14561", "udpout:127.0.0.1:14561", "tcp:127.0.0.1:14561"]),
        ("tcp://:5760", ["tcpin:0.0.0.0:5760", "tcp:127.0.0.1:5760"]),
        ("5762", ["udp:0.0.0.0:5762", "tcp:127.0.0.1:5762"]),
        ("14550", ["udp:0.0.0.0:14550"]),
    ],
)
def test_a_spelling_with_two_meanings_asks_which(spec, choices):
    with pytest.raises(ValueError, match=r"listening or calling|the pilot's packets") as caught:
        parse_link(spec)
    assert re.findall(r" (\w+:\S+:\d+)", str(caught.value)) == choices


@pytest.mark.parametrize(
    "spec",
    [
        *[
            "",
            "udp",
            "udp:host:",
            "udp:host:0",
            "udp:host:65536",
            "udp:host:-1",
            "udpout:14561",
            "0",
            "serial:",
        ],
        *["http://host:80", "flight.tlog", "COM3,fast", "COM3,0", "COM3,²", "/dev/a\0b", "/dev/a\0b:9600"],
    ],
)
def test_a_wrong_spelling_lists_the_right_ones(spec):
    with pytest.raises(ValueError, match=r"not a link.*udpout:HOST:PORT.*COM3,57600"):
        parse_link(spec)


def test_a_misspelt_kind_gets_a_suggestion():
    with pytest.raises(ValueError, match=r"Did you mean udpout\?"):
        parse_link("updout:127.0.0.1:14561")


@given(st.lists(st.sampled_from(PIECES) | st.text(max_size=3), max_size=7).map("".join))
def test_any_text_is_refused_in_one_line_or_read_as_a_link_whose_name_means_the_same(text):
    try:
        where = parse_link(text)
    except ValueError as error:
        assert "rite " in str(error) and len(str(error).splitlines()) == 1
    else:
        assert parse_link(str(where)) == where


def test_only_calling_a_port_of_px4_gets_a_caution():
    for spec in ("udpout:127.0.0.1:18570", "udpout://localhost:14581", "udpout:10.41.10.2:14550"):
        assert caution(spec).code == "px4-port"
    for spec in ("udp:127.0.0.1:18570", "udpout:127.0.0.1:14561", "udpout:127.0.0.1:14550", "COM3"):
        assert caution(spec) is None


def test_checking_a_spelling_loads_nothing_heavy():
    code = (
        "import sys, groundstation.telemetry.links; print({'serial', 'numpy', 'pymavlink'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
