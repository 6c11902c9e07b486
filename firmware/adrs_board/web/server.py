"""Microdot with the limits that a public server on ten sockets needs."""

import asyncio
import time

from microdot import Microdot, Request

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MAX_CONNECTIONS = 5
MAX_HEAD = 2048
MAX_HEADERS = 40
DEADLINE_MS = 10_000

Request.max_content_length = Request.max_body_length = 1024


class _BoundedReader:
    """asyncio's `readline` takes whatever memory a line without an end asks for."""

    def __init__(self, stream: "Any") -> None:
        self._stream = stream
        self._buffer = b""
        self._bytes_left = MAX_HEAD
        self._lines_left = MAX_HEADERS

    async def readline(self) -> bytes:
        self._lines_left -= 1
        while b"\n" not in self._buffer:
            more = await self._stream.read(min(256, self._bytes_left)) if self._bytes_left else b""
            if not more:
                raise OSError("the request's head is too long or cut off")
            self._bytes_left -= len(more)
            self._buffer += more
        if self._lines_left < 0:
            raise OSError("the request has too many headers")
        line, _, self._buffer = self._buffer.partition(b"\n")
        return line

    async def readexactly(self, count: int) -> bytes:
        body: bytes = self._buffer[:count]
        if len(body) < count:
            body += await self._stream.readexactly(count - len(body))
        return body


class Server(Microdot):
    def __init__(self) -> None:
        super().__init__()
        self._connections: list[tuple[Any, Any]] = []  # task and deadline, oldest first

    async def handle_request(self, reader: "Any", writer: "Any") -> None:
        if len(self._connections) >= MAX_CONNECTIONS:
            self._connections.pop(0)[0].cancel()  # the oldest is the likeliest to have stalled
        connection = (asyncio.current_task(), time.ticks_add(time.ticks_ms(), DEADLINE_MS))
        self._connections.append(connection)
        try:
            await super().handle_request(_BoundedReader(reader), writer)
        except OSError:
            pass
        finally:
            if connection in self._connections:
                self._connections.remove(connection)
            writer.s.close()

    async def serve(self) -> None:
        server = await asyncio.start_server(self.handle_request, "0.0.0.0", 80)
        try:
            while True:
                await asyncio.sleep(1)
                connections = self._connections
                while connections and time.ticks_diff(time.ticks_ms(), connections[0][1]) > 0:
                    connections.pop(0)[0].cancel()
        finally:
            server.close()
