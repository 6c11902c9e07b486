"""Serves the demo's live page on loopback."""

import json
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from adrs.demo.early_warning import far_earthquake
from adrs.demo.scenarios import SCENARIOS
from adrs.demo.session import Session
from adrs.errors import AdrsError
from adrs.sim.services import LOOPBACK
from adrs.site.floors import floor_label
from adrs.site.model import Board
from adrs.site.secrets import RESPONDER_TOKEN
from adrs_board.outputs.button import RESET_MS
from adrs_board.outputs.kinds import STATES

_EARLY_WARNING = "Early warning"
_FILES = {
    "/": ("index.html", "text/html"),
    "/page.css": ("page.css", "text/css"),
    "/page.js": ("page.js", "text/javascript"),
}


def _board_state(session: Session, board: Board) -> dict[str, Any]:
    simulated = session.building.boards[board.id]
    outputs = [
        {
            "name": output.name,
            "kind": output.kind,
            "state": simulated.states[output.name],
            "moved": simulated.states[output.name] != (output.normal or STATES[output.kind][0]),
            "fault": session.faults.get((board.id, f"output {output.name}")),
        }
        for output in board.outputs
    ]
    link = "online" if session.online.get(board.id) else "no broker"
    condition = link if simulated.pid else "down"
    return {
        "id": board.id,
        "floor": board.floor,
        "floor_label": floor_label(session.site.file, board.floor),
        "place": board.place,
        "url": simulated.url,
        "condition": condition,
        "outputs": outputs,
    }


def _state(session: Session, centre: dict[str, str] | None) -> dict[str, Any]:
    boards = sorted(session.site.file.board, key=lambda board: -board.floor)
    return {
        "name": session.site.file.site.name,
        "token": session.site.secrets.required(RESPONDER_TOKEN),
        "centre": centre,
        "scenarios": [_EARLY_WARNING, *SCENARIOS],
        "shaking": session.expected_shaking(),
        "network_up": session.network_up,
        "jammed": session.jammed,
        "boards": [_board_state(session, board) for board in boards],
        "timeline": [asdict(moment) for moment in session.timeline()],
    }


def _actions(session: Session) -> dict[str, Callable[[], object]]:
    actions: dict[str, Callable[[], object]] = {
        f"/send/{_EARLY_WARNING}": lambda: session.warn(far_earthquake()),
        "/cancel": session.cancel,
        "/reset": session.reset,
        "/shake/moderate": partial(session.shake, 4.6),
        "/shake/strong": partial(session.shake, 5.6),
        "/shake/one-wall": partial(session.shake, 5.6, ["lobby"]),
        "/valve/jam": partial(session.set_jammed, True),
        "/valve/free": partial(session.set_jammed, False),
        "/network/cut": partial(session.set_network, False),
        "/network/restore": partial(session.set_network, True),
    }
    for scenario in SCENARIOS:
        actions[f"/send/{scenario}"] = partial(session.send, scenario)
    for board in session.building.boards:
        actions[f"/boards/{board}/kill"] = partial(session.set_power, board, False)
        actions[f"/boards/{board}/start"] = partial(session.set_power, board, True)
        actions[f"/boards/{board}/press"] = partial(session.press, board, 0.3)
        actions[f"/boards/{board}/hold"] = partial(session.press, board, RESET_MS / 1000 + 0.5)
    return actions


class _Handler(BaseHTTPRequestHandler):
    timeout = 10

    def __init__(self, session: Session, centre: dict[str, str] | None, *arguments: Any) -> None:
        self._session, self._centre = session, centre
        with suppress(ConnectionError):
            super().__init__(*arguments)

    def log_message(self, *_: Any) -> None:
        pass

    def _reply(self, status: int, body: str, kind: str = "text/plain") -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Security-Policy", "default-src 'self'; frame-ancestors 'none'")
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(body.encode())

    def _is_from_our_page(self) -> bool:
        """Any other site that the browser has open can also reach loopback."""
        host = self.headers.get("Host", "")
        local = host.partition(":")[0] in (LOOPBACK, "localhost")
        return local and self.headers.get("Origin") in (None, f"http://{host}")

    def do_GET(self) -> None:
        if not self._is_from_our_page():
            self._reply(403, "This page answers only on loopback.")
        elif self.path == "/state":
            self._reply(200, json.dumps(_state(self._session, self._centre)), "application/json")
        elif self.path in _FILES:
            name, kind = _FILES[self.path]
            self._reply(200, Path(__file__).with_name(name).read_text(encoding="utf-8"), kind)
        else:
            self._reply(404, "There is no such page.")

    def do_POST(self) -> None:
        action = _actions(self._session).get(unquote(self.path))
        if not self._is_from_our_page():
            self._reply(403, "Only the demo's own page may do this.")
        elif action is None:
            self._reply(404, "There is no such action.")
        else:
            try:
                action()
                self._reply(200, "")
            except AdrsError as error:
                self._reply(409, str(error))


@contextmanager
def serve_page(session: Session, port: int, centre: dict[str, str] | None = None) -> Iterator[str]:
    """Yields the page's address. `centre` has the `url` and the `password` of the demo's centre."""
    try:
        server = ThreadingHTTPServer((LOOPBACK, port), partial(_Handler, session, centre))
    except OSError as error:
        raise AdrsError(f"port {port} cannot be used: {error.strerror}. Try --port 0.") from error
    with server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"http://{LOOPBACK}:{server.server_port}/"
        finally:
            server.shutdown()
