"""The page for people in the building, and the route for their apps."""

import os
from hashlib import sha256

from adrs_board.messages.journal import FLAG_AT, ROW, offset_in
from adrs_board.messages.lines import COLLECTED, NOTE, decode_entry
from adrs_board.messages.posting import NotStored, accept
from adrs_board.web.patience import patiently

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from adrs_board.messages.copies import Copies
    from adrs_board.messages.store import Store
    from adrs_board.parts import Parts
    from adrs_board.web.exchange import Exchange
    from adrs_board.web.pages import Page

_PAGE_BYTES = 10_800  # with the last section and the headers, under 12 KB
_LISTED = 10


def _language(header: str) -> str:
    """Browsers list the languages in order of preference."""
    for choice in header.lower().split(",", 12):
        if choice.strip()[:2] in ("en", "zh", "ja", "es"):
            return choice.strip()[:2]
    return "en"


def _shown(page: "Page", message: "dict[str, Any]", longest: int) -> "dict[str, Any]":
    """All that a page may say of a message: never a name, a contact or an id."""
    text = message["text"]
    return {
        "text": text if len(text) <= longest else text[:longest] + "…",
        "floor": message.get("floor_label", message.get("floor")),
        "status": page.render("is-" + message.get("status", "unstated")),
    }


def _own_message(
    page: "Page", store: "Store", identifier: str
) -> "tuple[int, dict[str, Any]] | None":
    """Its row, and what the page needs of it."""
    for number, flag, message in store.about(identifier):
        if flag < NOTE:
            return number, dict(_shown(page, message, 120), id=identifier, key=message["key"])
    return None


def _collects(store: "Store", row: int, key: bytes) -> bool:
    entry = store.at(row)
    return key in entry and decode_entry(entry)[0] == COLLECTED


def _item(page: "Page", store: "Store", offset: int) -> "list[bytes]":
    message = decode_entry(store.entry(offset)[0])[1]
    return list(page.stream("other", _shown(page, message, 500))) if message else []


class Portal:
    def __init__(self, parts: "Parts") -> None:
        self._parts = parts

    async def handle(self, request: "Exchange", copies: "Copies", pages: "Any") -> "Any":
        fields = request.fields
        if request.path != "/":
            try:
                identifier, holders = await accept(self._parts, copies, fields, request.phone)
            except NotStored as refusal:
                return {"error": refusal.args[2]}, refusal.args[0]
            return {"id": identifier, "stored_on": holders}, 201
        language = _language(request.args.get("lang") or request.headers.get("accept-language", ""))
        page = pages("victim." + language)
        if request.method != "POST":
            return self._page(page, copies, request, {}, ""), 200
        # The form's nonce makes a repeat the same message, and an edit after Back a new one.
        fields["id"] = sha256(repr(sorted(fields.items())).encode()).digest()[:8].hex()
        try:
            identifier, holders = await accept(self._parts, copies, fields, request.phone)
        except NotStored as refusal:
            status, problem, _ = refusal.args
            return self._page(page, copies, request, fields, problem), status
        away = "" if self._parts.about["id"] in holders else "&away=1"
        cookie = f"m={identifier}; Max-Age=604800; HttpOnly; SameSite=Lax"
        return (
            b"",
            303,
            {"Location": f"/?m={identifier}&lang={language}{away}", "Set-Cookie": cookie},
        )

    def _page(
        self,
        page: "Page",
        copies: "Copies",
        request: "Exchange",
        typed: "dict[str, Any]",
        problem: str,
    ) -> "Iterator[bytes]":
        about = self._parts.about
        identifier = request.args.get("m") or request.cookies.get("m", "")
        values = {"label": about["label"], "nonce": os.urandom(8).hex(), "m": identifier[:64]}
        yield page.render("head")
        yield page.render("style")
        yield page.render("top", about)
        if problem:
            values.update(typed)
            values["open"] = b" open"
            reason = page.render(problem if page.has(problem) else "bad-length")
            yield page.render("refused", {"reason": reason})
        elif identifier:
            yield from self._own(page, copies, identifier, "away" in request.args)
        yield page.render("now")
        yield from self._alert(page)
        yield from page.stream("form", values)
        yield page.render("buttons")
        yield page.render("script")
        before = request.args.get("before", "")
        yield from self._others(page, copies, int(before) if before.isdigit() else 1 << 24)
        yield page.render("foot")

    def _alert(self, page: "Page") -> "Iterator[bytes]":
        entries = list(self._parts.controller.active.entries())
        if not entries:
            fed = self._parts.link.online and "gateway" not in self._parts.log.faults
            yield page.render("no-alert" if fed else "no-link")
        # The first in full, and advice for others that acted: an aftershock hides no tsunami.
        entries.sort(key=lambda entry: (bool(entry["orders"]), entry["sent"]), reverse=True)
        advised: list[str] = []
        for entry in entries:
            for hazard in entry["hazards"] or ["other"]:
                advice = "advice-" + hazard if page.has("advice-" + hazard) else "advice-other"
                if not advised or (entry["orders"] and advice not in advised and len(advised) < 3):
                    entry["advice"] = page.render(advice)
                    yield page.render("also" if advised else "alert", entry)
                    advised.append(advice)

    def _own(
        self, page: "Page", copies: "Copies", identifier: str, away: bool
    ) -> "Iterator[bytes]":
        store = copies.store
        found = yield from patiently(_own_message, page, store, identifier)
        if not found:
            yield page.render("own-away" if away else "own-unknown")
            return
        number, message = found
        key, collected = message["key"].encode(), False
        for row in store.find(store.subject("")):
            collected = collected or (yield from patiently(_collects, store, row, key))
            yield b""
        progress = yield from patiently(store.progress, message)
        count = len(copies.holders(number))
        yield from page.stream("own", message)
        yield page.render("copied" if count else "not-copied", {"count": count})
        forwarded = offset_in(store.rows(number, 1)) < self._parts.shelf.forwarded
        news = "collected" if collected else "forwarded" if forwarded else "not-collected"
        yield page.render(progress["state"] or news)
        for reply in reversed(progress["replies"]):
            if page.size < _PAGE_BYTES // 2:
                yield from page.stream("reply", reply)
        yield page.render("own-end", {"m": identifier})

    def _others(self, page: "Page", copies: "Copies", before: int) -> "Iterator[bytes]":
        store, listed = copies.store, 0
        number = min(before, self._parts.shelf.rows)
        while number > 0:
            first = max(0, number - 16)
            rows = store.rows(first, number - first)
            for at in range(len(rows) - ROW, -1, -ROW):
                if 0 < rows[at + FLAG_AT] < NOTE:
                    item = yield from patiently(_item, page, store, offset_in(rows[at:]))
                    if item:
                        if not listed:
                            item.insert(0, page.render("others"))
                        if listed == _LISTED or page.size > _PAGE_BYTES:
                            yield page.render("older", {"before": first + at // ROW + 1})
                            return
                        listed += 1
                        while item:
                            yield item.pop(0)
            number = first
            yield b""
