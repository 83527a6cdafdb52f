"""Real pseudo-terminals and loopback sockets, which go away and come back."""

import itertools
import time
from socket import SO_KEEPALIVE, SOL_SOCKET

import pytest

from robust_cn import InputError
from robust_cn.acoustics.modems.virtual_nm3 import VirtualNm3
from robust_cn.acoustics.port import Port
from robust_cn.acoustics.virtual_ports import Socket, Terminal
from robust_cn.acoustics.water import Water

TIMEOUT = 120.0  # s before a wait fails; long enough for a heavily loaded machine


@pytest.mark.parametrize("socket", [False, True])
def test_port_that_is_unplugged_comes_back(socket, tmp_path):
    device = VirtualNm3(Water(), 7, lambda _: (0.0, 0.0, 0.0))
    far = Socket(device) if socket else Terminal(device, tmp_path / "modem")
    port = Port(far.port, 9600)

    def until(condition, serve):
        said = b""
        deadline = time.monotonic() + TIMEOUT
        for step in itertools.takewhile(lambda _: time.monotonic() < deadline, itertools.count()):
            said += port.exchange(b"$?" if step % 10 == 0 else b"", 10.0 * time.monotonic())
            serve()
            if condition(said):
                return True
            time.sleep(0.005)
        return False

    assert until(lambda said: b"#A007" in said, far.serve)
    far.close()
    assert until(lambda _: port.trouble, lambda: None)
    openings = port.openings
    far = Socket(device, int(far.port.rpartition(":")[2])) if socket else Terminal(device, far.link)
    assert until(lambda said: b"#A007" in said, far.serve)
    assert port.openings > openings
    port.close()
    far.close()


@pytest.mark.parametrize("url", ["", "carrier-pigeon://home"])
def test_invalid_port_is_refused(url):
    with pytest.raises(InputError, match="parameter port"):
        Port(url, 9600)


def opened(url):
    port, deadline = Port(url, 9600), time.monotonic() + TIMEOUT
    while port.trouble == "not yet open" and time.monotonic() < deadline:
        port.exchange(b"", time.monotonic())
        time.sleep(0.005)
    return port


def test_serial_port_is_opened_exclusively(tmp_path):
    far = Terminal(VirtualNm3(Water(), 7, lambda _: (0.0, 0.0, 0.0)), tmp_path / "modem")
    first, second = opened(far.port), opened(far.port)
    assert (first.trouble, "exclusively" in second.trouble) == ("", True)
    for each in (first, second, far):
        each.close()


def test_socket_is_kept_alive():
    far = Socket(VirtualNm3(Water(), 7, lambda _: (0.0, 0.0, 0.0)))
    port = opened(far.port)
    assert port._line._socket.getsockopt(SOL_SOCKET, SO_KEEPALIVE)
    port.close()
    far.close()
