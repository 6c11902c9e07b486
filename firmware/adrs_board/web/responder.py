"""Checks the responder token, and answers the requests that it allows."""

import asyncio
from hashlib import sha256

from adrs_board.events import NEW_EVENTS, OLD_EVENTS
from adrs_board.web.export import LINES_TYPE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from adrs_board.messages.noting import Noting
    from adrs_board.messages.replication import Replicator
    from adrs_board.messages.store import Store
    from adrs_board.web.export import Export
    from adrs_board.web.request import Request
    from adrs_board.web.responder_page import ResponderPage

FREE_GUESSES = 5
_GUESS_EVERY_MS = 1000


def _stored_events() -> "Iterator[bytes]":
    """Oldest first, in pieces. No file stays open between them."""
    for path in (OLD_EVENTS, NEW_EVENTS):
        offset = 0
        while True:
            try:
                with open(path, "rb") as file:
                    file.seek(offset)
                    piece = file.read(512) + file.readline()
            except OSError:
                break
            if not piece:
                break
            offset += len(piece)
            yield piece


class Responder:
    def __init__(
        self,
        token_sha256: str,
        store: "Store",
        replicator: "Replicator",
        noting: "Noting",
        page: "ResponderPage",
        export: "Export",
        routes: "dict[str, Callable[[Request], Any]]",
    ) -> None:
        self._token_sha256 = token_sha256
        self._store = store
        self._replicator = replicator
        self._noting = noting
        self._page = page
        self._export = export
        self.routes = routes  # more that need the token, such as "GET /api/shaking"
        self._wrong_tokens = bytearray(256)  # by the last byte of a phone's address
        self._guessing = False

    async def _refusal(self, token: str, phone: int) -> int:
        """An HTTP status, or 0 for the right token. Only an address that has guessed is slowed."""
        wrong = self._wrong_tokens
        if not token:
            return 401
        if wrong[phone] >= FREE_GUESSES:
            if self._guessing:
                return 429
            self._guessing = True
            try:
                await asyncio.sleep_ms(_GUESS_EVERY_MS)
            finally:
                self._guessing = False
        # Comparing digests tells someone who times it nothing about the token.
        right = sha256(token.encode()).digest().hex() == self._token_sha256
        wrong[phone] = 0 if right else min(wrong[phone] + 1, FREE_GUESSES)
        return 0 if right else 401

    async def serve(self, request: "Request") -> None:
        if request.path != "/responder":
            await request.respond(*await self._for_program(request))
            return
        token = str(request.fields.get("token", "")).strip() or request.cookies.get("t", "")
        refusal = await self._refusal(token, request.phone)
        if not refusal and request.method == "POST" and "download" in request.fields:
            await request.respond(*await self._export.response(True))
        else:
            await self._page.serve(request, token, refusal)

    async def _for_program(self, request: "Request") -> "Any":
        token = request.headers.get("authorization", "")[len("Bearer ") :].strip()
        status = await self._refusal(token, request.phone)
        if status:
            reason = (
                "this needs the site's responder token" if status == 401 else "too many guesses"
            )
            return {"error": reason}, status, {"WWW-Authenticate": "Bearer"}
        if request.route() in self.routes:
            return self.routes[request.route()](request)
        if request.path == "/api/events":
            return _stored_events(), 200, {"Content-Type": LINES_TYPE}
        if request.path == "/api/export":
            return await self._export.response(False)
        if request.path == "/api/notes":
            return await self._noting.add(request.fields)
        log_id, _, rows = str(request.fields.get("position")).partition("-")
        if log_id != str(self._store.log_id) or not rows.isdigit():
            return {"error": "position must be the X-Position of this board's export"}, 400
        for _ in self._export.mark_collected(int(rows)):
            await asyncio.sleep_ms(0)
        if self._replicator.collected < min(int(rows), self._store.row_count):
            return {"error": "this board is full"}, 507
        return {}, 200
