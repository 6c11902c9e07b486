"""Sockets that wait for phones."""

import asyncio
import socket

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def bound(address: str, port: int, kind: int) -> "Any":
    sock = socket.socket(socket.AF_INET, kind)
    try:
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        sock.bind(socket.getaddrinfo(address, port)[0][-1])
    except OSError:
        sock.close()
        raise
    sock.setblocking(False)
    return sock


def readable(sock: "Any") -> "Any":
    """To be awaited. Reading nothing is the public way to wait without taking anything."""
    return asyncio.StreamReader(sock).read(0)
