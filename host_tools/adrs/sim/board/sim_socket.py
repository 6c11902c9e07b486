"""The real `socket`, with a board's well-known ports moved to free ones on loopback."""

import socket as real

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

ports: "dict[str, int]" = {}  # by "address:port", or by port alone


def getaddrinfo(host: str, port: int, *rest: int) -> "Any":
    if not host.replace(".", "").isdigit():
        raise AssertionError("looking up " + host + " this way would freeze a real board")
    moved = ports.get(f"{host}:{port}") or ports.get(str(port))
    if moved:
        host, port = "127.0.0.1", moved
    return real.getaddrinfo(host, port, *rest)


def __getattr__(name: str) -> "Any":
    return getattr(real, name)
