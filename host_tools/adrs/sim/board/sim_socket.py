"""The real `socket`, with a board's well-known ports moved to free ones on loopback."""

import socket as real

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

ports: "dict[int, int]" = {}


def getaddrinfo(host: str, port: int, *rest: int) -> "Any":
    if not host.replace(".", "").isdigit():
        raise AssertionError("looking up " + host + " this way would freeze a real board")
    if port in ports:
        host, port = "127.0.0.1", ports[port]
    return real.getaddrinfo(host, port, *rest)


def __getattr__(name: str) -> "Any":
    return getattr(real, name)
