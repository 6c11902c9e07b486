"""Stands in for `aioespnow`. Frames go to the host's `Air`, which decides who hears them."""

import asyncio
import socket

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
link.setblocking(False)


class AIOESPNow:
    broken = False

    def __init__(self) -> None:
        self._peers: list[bytes] = []
        self._active = False

    def config(self, rxbuf: int) -> None:
        if self._active:
            raise AssertionError("a real board would go on using its old buffer")

    def active(self, on: bool) -> None:
        self._active = on

    def add_peer(self, mac: bytes) -> None:
        self._peers.append(mac)

    def send(self, mac: bytes, frame: bytes, sync: bool = True) -> None:
        if len(frame) > 250 or sync or not self._active or mac not in self._peers:
            raise AssertionError("a real board would refuse this frame, or block")
        link.send(frame)

    async def airecv(self) -> "Any":
        if self.broken:
            raise ValueError("ESPNow.recv(): buffer error")
        await asyncio.StreamReader(link).read(0)
        return None, link.recv(250)
