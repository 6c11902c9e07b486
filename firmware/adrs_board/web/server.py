"""Microdot, with a limit on every part of a request."""

from microdot import Microdot, Request

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MAX_HEAD = 2048
MAX_HEADERS = 40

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
    async def handle_request(self, reader: "Any", writer: "Any") -> None:
        # Microdot's own prints a traceback for every bad request, and a console is slow.
        try:
            request = await Request.create(self, _BoundedReader(reader), writer, None)
        except (ValueError, IndexError):
            request = None
        response = await self.dispatch_request(request)
        await response.write(writer)
