"""Puts virtual modems behind pseudo-terminals and loopback sockets, for any program to use."""

from __future__ import annotations

import os
import socket
import tty
from contextlib import suppress
from pathlib import Path

from robust_cn.acoustics.water import Device

BLOCK = 4096  # bytes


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
        """Passes on what waits, both ways. What nobody reads is lost, as on a wire."""
        with suppress(OSError):
            self.device.write(os.read(self._near, BLOCK))
        if self.device.output:
            with suppress(OSError):
                os.write(self._near, self.device.output)
            self.device.output.clear()

    def close(self) -> None:
        self.link.unlink(missing_ok=True)
        os.close(self._near)
        os.close(self._far)


class Socket:
    """On loopback, for one client at a time. The number 0 takes any that is free."""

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
                self.device.write(self._client.recv(BLOCK))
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
