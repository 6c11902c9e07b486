"""Accepts HTTP connections, within the limits that a public server on ten sockets needs."""

import asyncio
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adrs_board.overlays import Overlay

MAX_CONNECTIONS = 5
DEADLINE_MS = 10_000
_QUIET_S = 5


class Listener:
    def __init__(self, server: "Overlay") -> None:
        self._server = server
        self._quiet_s = _QUIET_S - 1
        self._connections: list[tuple[Any, Any]] = []  # task and deadline, oldest first

    def hang_up(self, keep: int = 0) -> None:
        """Drops the oldest connections, which are the likeliest to have stalled."""
        while len(self._connections) > keep:
            self._connections.pop(0)[0].cancel()

    async def _handle(self, reader: "Any", writer: "Any") -> None:
        self.hang_up(MAX_CONNECTIONS - 1)
        connection = (asyncio.current_task(), time.ticks_add(time.ticks_ms(), DEADLINE_MS))
        self._connections.append(connection)
        try:
            await self._serve(reader, writer)
        except (OSError, MemoryError):
            pass
        finally:
            self._quiet_s = 0
            if connection in self._connections:
                self._connections.remove(connection)
            writer.s.close()

    async def _serve(self, reader: "Any", writer: "Any") -> None:
        server = self._server.acquire()
        try:
            await server.handle_request(reader, writer)
        finally:
            self._server.release()

    async def run(self) -> None:
        listener = await asyncio.start_server(self._handle, "0.0.0.0", 80)
        connections = self._connections
        try:
            while True:
                self._quiet_s += 1
                if self._quiet_s == _QUIET_S and not connections:
                    self._server.rival.preload()
                await asyncio.sleep(1)
                while connections and time.ticks_diff(time.ticks_ms(), connections[0][1]) > 0:
                    self.hang_up(len(connections) - 1)
        finally:
            listener.close()
