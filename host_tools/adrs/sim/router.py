"""A TCP relay between boards and broker that can fail the way a network does."""

import contextlib
import socket
import threading

from adrs.sim.services import LOOPBACK


class Router:
    """While it is cut, nothing passes and nothing is closed, so links are left half open."""

    def __init__(self, host: str, port: int) -> None:
        self._target = (host, port)
        self._listener = socket.create_server((LOOPBACK, 0))
        self.port: int = self._listener.getsockname()[1]
        self._cut = False
        self._generation = 0
        self._sockets: list[socket.socket] = []
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self) -> None:
        self._cut = True
        self._generation += 1

    def restore(self) -> None:
        """New connections pass again. Those from before the cut stay dead."""
        self._cut = False

    def forget(self) -> None:
        """As after its restart: both ends of each connection learn that it is gone."""
        for sock in self._sockets:
            _hang_up(sock)

    def close(self) -> None:
        _hang_up(self._listener)
        self.forget()

    def _accept(self) -> None:
        while True:
            try:
                board, _ = self._listener.accept()
            except OSError:
                return
            try:
                if self._cut:
                    raise ConnectionError
                broker = socket.create_connection(self._target)
            except OSError:
                _hang_up(board)
                continue
            self._sockets = [s for s in self._sockets if s.fileno() >= 0] + [board, broker]
            for source, sink in ((board, broker), (broker, board)):
                sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                arguments = (source, sink, self._generation)
                threading.Thread(target=self._relay, args=arguments, daemon=True).start()

    def _relay(self, source: socket.socket, sink: socket.socket, generation: int) -> None:
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                if generation == self._generation:
                    sink.sendall(data)
        _hang_up(source)
        if generation == self._generation:
            _hang_up(sink)


def _hang_up(sock: socket.socket) -> None:
    with contextlib.suppress(OSError):
        sock.shutdown(socket.SHUT_RDWR)
    sock.close()
