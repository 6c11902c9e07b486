"""Answers a responder's browser: the sign-in, the list of cases, and the list's forms."""

from adrs_board.web.cards import View
from adrs_board.web.pages import Page

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from adrs_board.messages.noting import Noting
    from adrs_board.pressure.locator import Locator
    from adrs_board.web.cards import Cards
    from adrs_board.web.request import Request
    from adrs_board.web.triage import TriageList


def _integer(text: str) -> "int | None":
    try:
        return int(text[:24])
    except ValueError:
        return None


def _view(request: "Request") -> View:
    args = request.args
    floor = args.get("floor", "")
    floor = floor if floor == "x" or str(_integer(floor)) == floor else ""
    start = max(0, _integer(args.get("from", "")) or 0)
    return View(start, floor, _integer(args.get("on", "")), "z" in request.cookies)


class ResponderPage:
    def __init__(
        self, noting: "Noting", cards: "Cards", triage: "TriageList", locator: "Locator"
    ) -> None:
        self._noting = noting
        self._cards = cards
        self._triage = triage
        self._locator = locator

    async def serve(self, request: "Request", token: str, refusal: int) -> None:
        """`refusal` is the HTTP status that the token was refused with, or 0."""
        page = Page("responder.en")
        if refusal:
            problem = page.render("wrong" if refusal == 401 else "wait") if token else b""
            body = page.render("head") + page.render("sign-in", {"problem": problem})
            await request.respond(body, refusal)
        else:
            await request.respond(*await self._signed_in(request, page, token))

    async def _signed_in(self, request: "Request", page: Page, token: str) -> "Any":
        fields, view = request.fields, _view(request)
        if request.method != "POST":
            return self._triage.render(page, view), 200
        if "pressure" in fields:
            return self._take_pressure(request, page)
        address = view.address(view.start, view.floor)
        if "id" in fields:
            result, status = await self._noting.add(fields)
            if status != 201:
                fields["error"] = result["error"]
                return page.render("head") + page.render("not-saved", fields), status
            place = _integer(str(fields.get("place"))) or 0
            if "inline" in fields:
                return self._changed(page, view, fields, place), 200
            address += f"#p{place}"
        cookie = "t=" + token + "; Path=/responder; HttpOnly; SameSite=Strict"
        return b"", 303, {"Location": address, "Set-Cookie": cookie}

    def _changed(
        self, page: Page, view: View, fields: "dict[str, Any]", place: int
    ) -> "Iterator[bytes]":
        """The totals and one case, which the page's script puts in place of the old."""
        yield from self._cards.prepare(view)
        yield from self._triage.summary(page, view)
        for message in self._noting.messages_named(fields):
            case = yield from self._noting.case_of(message)
            yield from self._cards.card(page, view, case, place)
        yield page.render("end")

    def _take_pressure(self, request: "Request", page: Page) -> "Any":
        """The responder's own barometer. A cookie keeps its offset, in centimetres."""
        fields, zero_m = request.fields, (_integer(request.cookies.get("z", "")) or 0) / 100
        found, status = self._locator.place_responder(
            fields["pressure"], zero_m, "beside" in fields
        )
        if status != 200:
            return page.render("head") + page.render("no-floor", found), status
        cookie = f"z={round(found['zero_m'] * 100)}; Path=/responder; HttpOnly; SameSite=Strict"
        headers = {"Set-Cookie": cookie} if "beside" in fields else {}
        headers["Location"] = f"/responder?on={found['floor']}"
        return b"", 303, headers
