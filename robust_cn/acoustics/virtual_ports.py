"""Puts virtual modems behind pseudo-terminals and loopback sockets, for any program to use."""

from __future__ import annotations

import os
import socket
import tty
from contextlib import suppress
from pathlib import Path

from robust_cn.acoustics.water import Device

READ_SIZE = 4096  # bytes per read, more than any command


class Terminal:
    """`link` becomes a symbolic link to the terminal, as udev makes one for a USB adapter."""

    def __init__(self, device: Device, link: Path) -> None:
        self.device, self.link, self.port = device, link, str(link)
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        if link.is_symlink():
            link.unlink()
        link.symlink_to(os.ttyname(self._far))

    def serve(self) -> None:
        """Transfer pending bytes in both directions. Unread output is lost, as on a serial line."""
        with suppress(OSError):
            self.device.write(os.read(self._near, READ_SIZE))
        if self.device.output:
            with suppress(OSError):
                os.write(self._near, self.device.output)
            self.device.output.clear()

    def close(self) -> None:
        self.link.unlink(missing_ok=True)
        os.close(self._near)
        os.close(self._far)


class Socket:
    """A TCP server on loopback for one client at a time. Port number 0 picks a free port."""

    def __init__(self, device: Device, number: int = 0) -> None:
        self.device = device
        self._client: socket.socket | None = None
        self._server = socket.create_server(("127.0.0.1", number))
        self._server.setblocking(False)
        self.port = f"socket://127.0.0.1:{self._server.getsockname()[1]}"

    def serve(self) -> None:
        with suppress(OSError):
            client, _ = self._server.accept()
            self._hang_up()
            self._client = client
            client.setblocking(False)
        if self._client:
            with suppress(OSError):
                self.device.write(self._client.recv(READ_SIZE))
            with suppress(OSError):
                self._client.sendall(self.device.output)
        self.device.output.clear()

    def close(self) -> None:
        self._hang_up()
        self._server.close()

    def _hang_up(self) -> None:
        if self._client:
            self._client.close()
        self._client = None
