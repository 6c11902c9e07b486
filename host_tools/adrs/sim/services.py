"""The DNS and NTP servers of the simulated building's network."""

import socket
import socketserver
import struct
import threading
import time
from collections.abc import Callable
from contextlib import suppress

LOOPBACK = "127.0.0.1"
_UNIX_TO_NTP = 2208988800


def free_port() -> int:
    """Left in TIME_WAIT, so that for a minute the system gives it to nobody who does not ask."""
    while True:
        with (
            socket.create_server((LOOPBACK, 0)) as probe,
            socket.socket(type=socket.SOCK_DGRAM) as udp,
        ):
            port: int = probe.getsockname()[1]
            with socket.create_connection((LOOPBACK, port)), suppress(OSError):
                probe.accept()[0].close()
                udp.bind((LOOPBACK, port))
                return port


class _UdpService:
    def __init__(self, answer: Callable[[bytes], bytes | None]) -> None:
        class Handler(socketserver.BaseRequestHandler):
            def handle(self) -> None:
                question, sock = self.request
                if reply := answer(question):
                    sock.sendto(reply, self.client_address)

        self._server = socketserver.UDPServer((LOOPBACK, 0), Handler)
        self.port = self._server.server_address[1]
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()


class NameServer(_UdpService):
    """Answers from `names` alone."""

    def __init__(self, names: dict[str, str]) -> None:
        self.names = names
        super().__init__(self._answer)

    def _answer(self, question: bytes) -> bytes:
        labels, at = [], 12
        while at < len(question) and question[at]:
            labels.append(question[at + 1 : at + 1 + question[at]].decode(errors="replace"))
            at += 1 + question[at]
        address = self.names.get(".".join(labels).lower())
        flags, answers = (0x8180, 1) if address else (0x8183, 0)
        reply = question[:2] + struct.pack(">5H", flags, 1, answers, 0, 0) + question[12:]
        if address:
            reply += struct.pack(">3HIH", 0xC00C, 1, 1, 60, 4) + socket.inet_aton(address)
        return reply


class TimeServer(_UdpService):
    """Tells the host's time plus `offset_s`, or nothing while `reachable` is false."""

    def __init__(self) -> None:
        self.reachable = True
        self.offset_s = 0.0
        super().__init__(self._answer)

    def _answer(self, question: bytes) -> bytes | None:
        if not self.reachable:
            return None
        now = (int((time.time() + self.offset_s + _UNIX_TO_NTP) * 2**32) % 2**64).to_bytes(8)
        return b"\x24\x02" + bytes(14) + now + question[40:48] + now + now
