"""The board's routes."""

import asyncio
import gc

from adrs_board.web.exchange import Exchange
from adrs_board.web.forms import MAX_BODY, read_fields
from adrs_board.web.listener import ASK_WITHIN_MS
from adrs_board.web.pages import Page

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adrs_board.parts import Parts
    from adrs_board.web.listener import Caller

_LONG_BODY = 600
_PORTAL = "|GET /|POST /|POST /api/messages|"
_RESPONDER = (
    "|GET /responder|POST /responder|GET /api/export|GET /api/events"
    "|POST /api/collected|POST /api/notes|"
)


def _status(parts: "Parts") -> "dict[str, Any]":
    from adrs_board.status import full_status

    return full_status(parts)


def _about_pressure(parts: "Parts", request: Exchange) -> "tuple[Any, int]":
    from adrs_board.pressure.locating import Locator

    return Locator(parts).answer(request.path, request.args)


class Server:
    def __init__(self, parts: "Parts") -> None:
        self._parts = parts
        self._long: Exchange | None = None

    async def serve(self, caller: "Caller") -> None:
        request = Exchange(caller)
        try:
            await self._answer(request)
        finally:
            if self._long is request:
                self._long = None

    async def _take_turn(self, request: Exchange) -> None:
        """A long message needs several large gaps in the heap, so they go one at a time."""
        while self._long:
            if self._long.caller.overdue_ms() > 0:
                self._long.caller.task.cancel()
            request.caller.allow(ASK_WITHIN_MS)  # the wait is not this phone's doing
            await asyncio.sleep_ms(5)
        self._long = request
        gc.collect()

    async def _answer(self, request: Exchange) -> None:
        try:
            await request.read_head()
            if "transfer-encoding" in request.headers:
                raise ValueError("the request needs a Content-Length")
            if request.unread > MAX_BODY:
                await request.respond({"error": "the request is larger than 16 KiB"}, 413)
                return
            if request.unread > _LONG_BODY:
                await self._take_turn(request)
            request.fields = await read_fields(request)
        except ValueError as error:
            await request.respond({"error": str(error) or "the text is not UTF-8"}, 400)
            return
        request.progressed()
        await self._route(request)

    async def _route(self, request: Exchange) -> None:
        parts = self._parts
        route = f"|{'GET' if request.method == 'HEAD' else request.method} {request.path}|"
        host = request.headers.get("host", "").partition(":")[0]
        by_name = request.path == "/" and host.strip("0123456789.") not in ("", "localhost")
        if route == "|GET /api/status|":
            await request.respond(_status(parts), 200)
        elif route in ("|GET /api/pressure|", "|GET /api/floor|"):
            await request.respond(*_about_pressure(parts, request))
        elif not by_name and route.count("|") == 2 and route in _PORTAL + _RESPONDER:
            overlay = parts.portal if route in _PORTAL else parts.responder
            with parts.messages as copies, overlay as pages:
                await request.respond(*await pages.handle(request, copies, Page))
        elif request.path.startswith("/api/"):
            await request.respond({"error": "there is no such route"}, 404)
        else:
            # Every phone's probe for the internet ends here. iOS needs the redirect to have a body.
            url = parts.about["url"]
            await request.respond(f'<a href="{url}">SOS</a>'.encode(), 302, {"Location": url})
