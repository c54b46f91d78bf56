"""Links against real loopback sockets and pseudo-terminals."""

import ctypes
import errno
import os
import select
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, closing
from pathlib import Path
from types import SimpleNamespace

import pytest
import serial

from groundstation.problems import InputError
from groundstation.telemetry.links import devices, open_link, reconnecting, serial_port, serial_ports, tcp
from groundstation.telemetry.links._pump import Pump

HOST = "127.0.0.1"
PATIENCE_S = 20
posix = pytest.mark.skipif(os.name != "posix", reason="needs pseudo-terminals and libc")


@pytest.fixture
def keep(monkeypatch):
    """Closes whatever it is given when the test ends."""
    monkeypatch.setattr(reconnecting, "RETRY_S", 0.05)
    with ExitStack() as stack:
        yield lambda thing: stack.enter_context(closing(thing))


def bound(kind=socket.SOCK_DGRAM, port=0):
    sock = socket.socket(type=kind)
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    sock.bind((HOST, port))
    sock.settimeout(PATIENCE_S)
    return sock


def free_port(kind=socket.SOCK_DGRAM):
    with bound(kind) as sock:
        return sock.getsockname()[1]


def read_until(link, done):
    runs, deadline = [], time.monotonic() + PATIENCE_S
    while not done(runs):
        assert time.monotonic() < deadline, f"gave up with {len(joined(runs))} bytes and {link.problem}"
        runs += link.read(0.02)
    return runs


def joined(runs):
    return b"".join(data for _, data in runs)


def read_bytes(link, count):
    return read_until(link, lambda runs: len(joined(runs)) >= count)


def read_until_problem(link, code):
    return read_until(link, lambda _: (link.problem and link.problem.code) == code)


class Terminal:
    """A serial device behind a fixed name, which can be unplugged."""

    def __init__(self, path):
        self.path = path
        self.plug_in()

    def plug_in(self):
        self.far_end, self.near_end = os.openpty()
        self.path.symlink_to(os.ttyname(self.near_end))

    def read(self):
        assert select.select([self.far_end], [], [], PATIENCE_S)[0]
        return os.read(self.far_end, 100)

    def close(self):
        self.path.unlink()
        os.close(self.far_end)
        os.close(self.near_end)


@pytest.fixture
def terminal(keep, tmp_path):
    return keep(Terminal(tmp_path / "radio"))


def test_udp_keeps_senders_apart_and_answers_the_right_one(keep):
    port = free_port()
    link, first, second = keep(open_link(f"udp:{HOST}:{port}")), keep(bound()), keep(bound())
    link.write(b"nobody to hear this")
    for sender, data in [(first, b"a"), (first, b""), (first, b"b"), (second, b"c" * 9000), (first, b"d")]:
        sender.sendto(data, (HOST, port))
    runs = read_bytes(link, 9003)
    assert joined(runs) == b"ab" + b"c" * 9000 + b"d"
    assert joined(run for run in runs if run[0] == first.getsockname()) == b"abd"
    link.write(b"to latest")
    link.write(b"to second", second.getsockname())
    assert (first.recv(99), second.recv(99)) == (b"to latest", b"to second")
    assert not link.speaks_first


def test_udp_over_ipv6(keep):
    try:
        sender = keep(socket.socket(socket.AF_INET6, socket.SOCK_DGRAM))
        sender.bind(("::1", 0))
    except OSError:
        pytest.skip("no IPv6 loopback")
    link = keep(open_link(f"udpout:[::1]:{sender.getsockname()[1]}"))
    sender.settimeout(PATIENCE_S)
    link.write(b"hello")
    sender.sendto(b"x", sender.recvfrom(9)[1])
    assert read_bytes(link, 1) == [(sender.getsockname(), b"x")]


def test_udpout_survives_calling_before_the_other_end_listens(keep):
    port = free_port()
    link = keep(open_link(f"udpout:{HOST}:{port}"))
    link.write(b"too early")
    assert link.read(0.02) == []
    server = keep(bound(port=port))
    link.write(b"hello")
    data, caller = server.recvfrom(99)
    server.sendto(b"welcome", caller)
    assert (data, joined(read_bytes(link, 7)), link.speaks_first) == (b"hello", b"welcome", True)


@pytest.mark.parametrize(("scheme", "kind"), [("udp", socket.SOCK_DGRAM), ("tcpin", socket.SOCK_STREAM)])
def test_a_port_in_use_is_left_to_its_owner_even_if_that_allows_reuse(keep, scheme, kind):
    owner = keep(bound(kind))
    if kind == socket.SOCK_STREAM:
        owner.listen()
    with pytest.raises(InputError, match=r"already in use.*forward"):
        open_link(f"{scheme}:{HOST}:{owner.getsockname()[1]}")


@pytest.mark.parametrize(
    ("code", "words"),
    [(errno.EADDRNOTAVAIL, "not an address of this computer"), (errno.EACCES, "above 1023")],
)
def test_other_reasons_not_to_listen(monkeypatch, code, words):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(socket.socket, "bind", refuse)
    with pytest.raises(InputError, match=words):
        open_link(f"udp:{HOST}:14561")


@pytest.mark.parametrize("scheme", ["udp", "udpout", "tcp", "tcpin"])
def test_unknown_host(monkeypatch, scheme):
    def not_found(*_, **__):
        raise socket.gaierror

    monkeypatch.setattr(socket, "getaddrinfo", not_found)
    with pytest.raises(InputError, match=r"'drone.invalid' is unknown"):
        open_link(f"{scheme}:drone.invalid:5760")


@posix
@pytest.mark.parametrize("kind", ["udp", "serial"])
def test_nothing_is_lost_while_the_interpreter_is_frozen(keep, terminal, kind):
    """The sender starts and ends within one call that holds the GIL, and overfills the system's buffer."""
    count, port = 12_000, free_port()
    if kind == "udp":
        link = keep(open_link(f"udp:{HOST}:{port}"))
        out = keep(bound())
        out.connect((HOST, port))
        out.settimeout(None)
    else:
        link, out = keep(open_link(f"{terminal.path},921600")), terminal.far_end
    code = (
        "import os, signal, time\nsignal.alarm(30)\nos.read(0, 1)\n"
        f"for n in range({count}):\n os.write(1, n.to_bytes(40, 'big'))\n if n % 20 == 0: time.sleep(0.001)"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=out) as sender:
        libc_holding_the_gil = ctypes.PyDLL(None)
        libc_holding_the_gil.write(sender.stdin.fileno(), b"!", 1)
        libc_holding_the_gil.waitpid(sender.pid, None, 0)
    assert joined(read_bytes(link, 40 * count)) == b"".join(n.to_bytes(40, "big") for n in range(count))


def test_a_full_pump_pauses_and_loses_nothing_of_a_stream(keep):
    near, far = map(keep, socket.socketpair())
    near.setblocking(False)
    pump, sent, takes = Pump(near.fileno(), "stream", 100_000), os.urandom(1_000_000), []
    threading.Thread(target=lambda: (far.sendall(sent), far.close()), daemon=True).start()
    while not pump.ended:
        takes.append(joined(pump.take(PATIENCE_S)))
    assert b"".join(takes) == sent
    assert max(map(len, takes)) <= 100_000


def test_tcp_waits_for_the_server_and_comes_back_as_a_new_peer(keep):
    server = keep(bound(socket.SOCK_STREAM))
    link = keep(open_link(f"tcp:{HOST}:{server.getsockname()[1]}"))
    read_until_problem(link, "refused")
    assert link.diagnose(0, 0).code == "refused"
    link.write(b"dropped")
    server.listen()
    read_until_problem(link, None)
    with server.accept()[0] as first:
        first.sendall(b"last words")
    before = read_until_problem(link, "disconnected")
    read_until_problem(link, None)
    second = keep(server.accept()[0])
    second.sendall(b"again")
    after = read_bytes(link, 5)
    assert (joined(before), joined(after)) == (b"last words", b"again")
    assert before[0][0] != after[0][0]
    link.write(b"stale", before[0][0])
    link.write(b"fresh", after[0][0])
    assert second.recv(99) == b"fresh"


def test_tcp_does_not_spin_while_nobody_answers(keep, monkeypatch):
    attempts, dial = [], tcp.TcpClient._dial
    monkeypatch.setattr(tcp.TcpClient, "_dial", lambda link: attempts.append(1) or dial(link))
    began, reads = time.monotonic(), 0
    link = keep(open_link(f"tcp:{HOST}:{keep(bound(socket.SOCK_STREAM)).getsockname()[1]}"))
    while time.monotonic() < began + 0.3:
        reads += link.read(0.1) == []
    assert 0 < reads <= 4
    assert len(attempts) <= (time.monotonic() - began) / reconnecting.RETRY_S + 1


def test_writing_to_a_peer_that_never_reads_does_not_block(keep):
    server = keep(socket.create_server((HOST, 0)))
    link = keep(open_link(f"tcp:{HOST}:{server.getsockname()[1]}"))
    peer = keep(server.accept()[0])
    peer.sendall(b"hello")
    read_bytes(link, 5)
    for _ in range(500):
        link.write(bytes(65536))
    peer.sendall(b"still here")
    assert joined(read_bytes(link, 10)) == b"still here"


def test_tcpin_keeps_a_talking_client_and_replaces_a_quiet_one(keep, monkeypatch):
    monkeypatch.setattr(tcp, "QUIET_CLIENT_S", 1000)
    port = free_port(socket.SOCK_STREAM)
    link = keep(open_link(f"tcpin:{HOST}:{port}"))
    first, second = (keep(socket.create_connection((HOST, port), PATIENCE_S)) for _ in range(2))
    second.sendall(b"two")
    first.sendall(b"one")
    before = read_bytes(link, 3) + link.read(0.05)
    monkeypatch.setattr(tcp, "QUIET_CLIENT_S", 0.05)
    after = read_bytes(link, 3)
    assert (joined(before), joined(after)) == (b"one", b"two")
    assert before[0][0] != after[0][0]
    link.write(b"reply")
    assert second.recv(99) == b"reply"


@pytest.mark.parametrize("scheme", ["udp", "udpout", "tcp", "tcpin"])
def test_network_links_tell_silence_from_noise_and_close_cleanly(keep, scheme):
    server = keep(socket.create_server((HOST, 0)))
    kind = socket.SOCK_STREAM if scheme == "tcpin" else socket.SOCK_DGRAM
    spec = f"{scheme}:{HOST}:{server.getsockname()[1] if scheme == 'tcp' else free_port(kind)}"
    link = keep(open_link(spec))
    assert link.read(0.01) == []
    codes = [link.diagnose(*seen).code for seen in [(0, 0), (5000, 0), (50_000, 1), (51, 3)]]
    assert codes == ["silence", "not-mavlink", "not-mavlink", "no-vehicle"]
    assert "any more. Check the aircraft's power" in link.diagnose(0, 0, has_worked=True).text
    link.close()
    link.write(b"late")
    assert link.read(0.01) == []
    keep(open_link(spec))


@posix
def test_serial_passes_every_byte_and_reconnects(keep, terminal):
    link = keep(open_link(f"{terminal.path},57600"))
    os.write(terminal.far_end, bytes(range(256)))
    before = read_bytes(link, 256)
    terminal.close()
    read_until_problem(link, "disconnected")
    link.write(b"dropped")
    assert link.read(0.15) == []
    terminal.plug_in()
    read_until_problem(link, None)
    os.write(terminal.far_end, b"again")
    after = read_bytes(link, 5)
    link.write(b"\r\n\x11")
    assert (joined(before), joined(after), terminal.read()) == (bytes(range(256)), b"again", b"\r\n\x11")
    assert before[0][0] != after[0][0]


@pytest.mark.skipif(sys.platform != "linux", reason="finds the pump's thread in /proc")
def test_a_wait_that_a_signal_interrupts_is_not_an_unplugged_cable(keep, terminal):
    tasks = Path("/proc/self/task")
    others = set(tasks.iterdir())
    link = keep(open_link(f"{terminal.path},57600"))
    (pump,) = (int(task.name) for task in tasks.iterdir() if task not in others)
    handler, runs = signal.signal(signal.SIGUSR1, lambda *_: None), []
    try:
        for _ in range(10):
            ctypes.CDLL(None).tgkill(os.getpid(), pump, signal.SIGUSR1)
            runs += link.read(0.005)
            assert link.problem is None
            os.write(terminal.far_end, b"x")
            runs += read_bytes(link, 1)
    finally:
        link.close()
        signal.signal(signal.SIGUSR1, handler)
    assert runs == [(1, b"x")] * 10


@posix
def test_serial_diagnosis(keep, terminal):
    link = keep(open_link(f"{terminal.path},57600"))
    assert link.diagnose(0, 0).code == "silence"
    assert link.diagnose(4000, 0).code == "wrong-baud"
    assert f"try {terminal.path},115200" in link.diagnose(4000, 0).text


@posix
def test_serial_is_exclusive_until_closed_and_leaves_dtr_up(keep, terminal):
    import termios

    settings = termios.tcgetattr(terminal.near_end)
    settings[2] |= termios.HUPCL
    termios.tcsetattr(terminal.near_end, termios.TCSANOW, settings)
    link = keep(open_link(f"{terminal.path},57600"))
    with pytest.raises(InputError, match="in use by another program"):
        open_link(f"{terminal.path},115200")
    settings = termios.tcgetattr(terminal.near_end)
    assert (settings[2] & termios.HUPCL, settings[4]) == (0, termios.B57600)
    link.close()
    keep(open_link(f"{terminal.path},57600"))


@posix
def test_a_program_that_holds_the_port_without_a_lock_is_named(tmp_path):
    (tmp_path / "4200000/fd").mkdir(parents=True)
    (tmp_path / "4200000/fd/3").symlink_to("/dev/ttyUSB7")
    (tmp_path / "4200000/comm").write_text("mavproxy.py\n")
    assert devices.other_user("/dev/ttyUSB7", tmp_path) == "mavproxy.py (process 4200000)"
    assert devices.other_user("/dev/ttyUSB8", tmp_path) is None


@posix
def test_what_is_not_a_serial_port(tmp_path):
    (tmp_path / "flight.tlog").write_bytes(b"precious")
    os.mkfifo(tmp_path / "pipe")
    cases = {"flight.tlog": "is a file.*replay", "pipe": "not a serial port", "gone": "does not exist.*cable"}
    for name, words in cases.items():
        with pytest.raises(InputError, match=words):
            open_link(f"{tmp_path / name},57600")
    assert (tmp_path / "flight.tlog").read_bytes() == b"precious"


@posix
def test_no_permission(terminal, monkeypatch):
    def deny(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"No permission.*dialout"):
        patch.setattr(os, "open", deny)  # file modes would not stop root
        open_link(f"{terminal.path},57600")


@posix
def test_the_reader_for_windows(keep, terminal):
    reader = serial_port.PolledReader(keep(serial.Serial(str(terminal.path), timeout=0)))
    assert reader.take(0.01) == []
    os.write(terminal.far_end, b"x")
    assert (joined(reader.take(PATIENCE_S)), reader.ended) == (b"x", False)
    terminal.close()
    assert (reader.take(PATIENCE_S), reader.ended) == ([], True)
    terminal.plug_in()


def test_usb_ports_are_listed_first(monkeypatch):
    from serial.tools.list_ports_common import ListPortInfo

    builtin, radio = ListPortInfo("/dev/ttyS0"), ListPortInfo("/dev/ttyUSB0")
    radio.vid, radio.description = 0x0403, "FT230X"
    listing = SimpleNamespace(comports=lambda: [builtin, radio])
    monkeypatch.setattr("serial.tools.list_ports", listing, raising=False)
    assert serial_ports() == [("/dev/ttyUSB0", "FT230X"), ("/dev/ttyS0", "")]
