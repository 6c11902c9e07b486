"""Accepts HTTP connections, within the limits that a public server on ten sockets needs."""

import asyncio
import socket
import time

from adrs_board.health import progress
from adrs_board.web.sockets import bound, readable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adrs_board.overlays import Overlay

MAX_CONNECTIONS = 4
ASK_WITHIN_MS = 400
_DROP_AFTER_MS = 10_000


class Caller:
    """Past `due` it has stalled, and gives way to anyone who is waiting."""

    task: "Any" = None  # set by the task: one that is cancelled before it starts never cleans up

    def __init__(self, sock: "Any", address: "Any") -> None:
        self.sock = sock
        # The last byte of its address, which the unix port gives in binary.
        self.phone: int = (
            int(address[0].split(".")[3]) if isinstance(address, tuple) else address[7]
        )
        self.allow(ASK_WITHIN_MS)

    def allow(self, milliseconds: int) -> None:
        self.due = time.ticks_add(time.ticks_ms(), milliseconds)

    def overdue_ms(self) -> int:
        return time.ticks_diff(time.ticks_ms(), self.due)


class Listener:
    """Phones beyond the limit wait in the network's queue, where they take none of the heap."""

    def __init__(self, server: "Overlay") -> None:
        self._server = server
        self.clients: list[Caller] = []
        self.limit = MAX_CONNECTIONS

    def hang_up(self, overdue_ms: int = _DROP_AFTER_MS) -> None:
        """Drops the clients that are so far overdue."""
        for client in self.clients:
            if client.task and client.overdue_ms() > overdue_ms:
                client.task.cancel()

    def hang_up_all(self) -> None:
        self.hang_up(-_DROP_AFTER_MS)

    async def _serve(self, client: Caller) -> None:
        client.task = asyncio.current_task()
        try:
            await readable(client.sock)  # one that says nothing does not even load the server
            while self.limit < 1:
                client.allow(ASK_WITHIN_MS)
                await asyncio.sleep_ms(3)
            with self._server as server:
                await server.serve(client)
        except (OSError, MemoryError):
            pass
        finally:
            self.clients.remove(client)
            client.sock.close()
            server = client.task = None  # a stale reference must not hold the overlays

    def _admit(self, sock: "Any") -> bool:
        try:
            client = Caller(*sock.accept())
        except OSError:
            return False
        client.sock.setblocking(False)
        asyncio.create_task(self._serve(client))
        self.clients.append(client)
        return True

    async def accept(self, address: str, port: int) -> None:
        sock = bound(address, port, socket.SOCK_STREAM)
        try:
            sock.listen(64)
            while True:
                progress(None)
                await readable(sock)
                progress()
                while len(self.clients) >= self.limit:
                    worst_ms = max([1] + [client.overdue_ms() for client in self.clients])
                    self.hang_up(worst_ms - 1)
                    if worst_ms < 2 * _DROP_AFTER_MS:
                        progress()  # four long downloads are no fault of this task
                    await asyncio.sleep_ms(3)
                await asyncio.sleep_ms(0 if self._admit(sock) else 20)
        finally:
            sock.close()
