"""The routes that tell how the board is."""

import gc
import os
from hashlib import sha256

from adrs_board import VERSION

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adrs_board.clock import Clock
    from adrs_board.controller import Controller
    from adrs_board.events import EventLog
    from adrs_board.outputs.bank import Bank
    from adrs_board.uplink.link import Link
    from adrs_board.web.server import Server

_ALERT_FIELDS = ("identifier", "sender", "sent", "until", "hazard", "headline")


def add_status_routes(
    server: "Server",
    config: "dict[str, Any]",
    bank: "Bank",
    controller: "Controller",
    link: "Link",
    clock: "Clock",
    log: "EventLog",
) -> None:
    board, site, token_digest = config["board"], config["site"], config["token_sha256"]

    def status(request: "Any") -> "Any":
        flash = os.statvfs("/")
        gc.collect()
        heap_used = gc.mem_alloc()
        return {
            "board": board["id"],
            "site": site,
            "floor": board["floor"],
            "place": board["place"],
            "firmware": VERSION,
            "outputs": bank.states(),
            "alerts": [
                {k: entry[k] for k in _ALERT_FIELDS} for entry in controller.active.entries()
            ],
            "faults": log.faults,
            "online": link.online,
            "link_problem": link.problem,
            "time": clock.now() if clock.is_set() else None,
            "free_bytes": flash[1] * flash[4],
            "heap_used": heap_used,
            "energy_j": None,
            "pressure_pa": None,
            "neighbours": [],
        }

    def events(request: "Any") -> "Any":
        token = request.headers.get("Authorization", "").partition("Bearer ")[2]
        # Comparing digests tells an attacker who times it nothing about the token.
        if sha256(token.encode()).digest().hex() != token_digest:
            return {"error": "this needs the site's responder token"}, 401
        return log.stored(), 200, {"Content-Type": "application/x-ndjson"}

    server.get("/api/status")(status)
    server.get("/api/events")(events)
