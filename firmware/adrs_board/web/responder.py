"""What the responder token opens: the triage page, notes, the export and the event log."""

import asyncio
import json
from hashlib import sha256

from adrs_board.events import NEW_EVENTS, OLD_EVENTS
from adrs_board.formats import EXPORT_FORMAT
from adrs_board.messages.journal import FLAG_AT, ROW, offset_in
from adrs_board.messages.lines import COLLECTED, NOTE, SAFE, TRAPPED, decode_entry

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from adrs_board.messages.copies import Copies
    from adrs_board.parts import Parts
    from adrs_board.web.exchange import Exchange
    from adrs_board.web.pages import Page

FREE_GUESSES = 5
MAX_REPLY = 300
_GUESS_EVERY_MS = 1000
_PER_PAGE = 20
_BLOCK = 32  # rows
_PASS = 1 << 24  # a place in the triage order is pass * _PASS + row
_LINES_TYPE = "application/x-ndjson; charset=utf-8"


def _integer(text: str) -> "int | None":
    try:
        return int(text[:10])
    except ValueError:
        return None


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
    def __init__(self, parts: "Parts") -> None:
        self._parts = parts
        self._guessing = False

    async def _refusal(self, token: str, phone: int) -> int:
        """An HTTP status, or 0 for the right token. Only an address that has guessed is slowed."""
        wrong = self._parts.wrong_tokens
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
        right = sha256(token.encode()).digest().hex() == self._parts.about["token_sha256"]
        wrong[phone] = 0 if right else min(wrong[phone] + 1, FREE_GUESSES)
        return 0 if right else 401

    async def handle(self, request: "Exchange", copies: "Copies", pages: "Any") -> "Any":
        if request.path == "/responder":
            return await self._for_browser(request, copies, pages("responder.en"))
        token = request.headers.get("authorization", "")[len("Bearer ") :].strip()
        status = await self._refusal(token, request.phone)
        if status:
            reason = (
                "this needs the site's responder token" if status == 401 else "too many guesses"
            )
            return {"error": reason}, status, {"WWW-Authenticate": "Bearer"}
        if request.path == "/api/events":
            return _stored_events(), 200, {"Content-Type": _LINES_TYPE}
        if request.path == "/api/export":
            return await self._export(copies, False)
        if request.path == "/api/notes":
            return await self._note(request.fields, copies)
        identity, _, rows = str(request.fields.get("position")).partition("-")
        if identity != str(self._parts.shelf.identity) or not rows.isdigit():
            return {"error": "position must be the X-Position of this board's export"}, 400
        for _ in self._mark_collected(copies, int(rows)):
            await asyncio.sleep_ms(0)
        if self._parts.shelf.collected < min(int(rows), self._parts.shelf.rows):
            return {"error": "this board is full"}, 507
        return {}, 200

    async def _for_browser(self, request: "Exchange", copies: "Copies", page: "Page") -> "Any":
        fields = request.fields
        token = str(fields.get("token", "")).strip() or request.cookies.get("t", "")
        status = await self._refusal(token, request.phone)
        start = max(0, _integer(request.args.get("from", "")) or TRAPPED * _PASS)
        if status:
            problem = page.render("wrong" if status == 401 else "wait") if token else b""
            body = page.render("head") + page.render("sign-in", {"problem": problem})
            return body, status
        on = _integer(request.args.get("on", ""))  # the floor that their barometer gave
        if request.method != "POST":
            return self._triage(page, copies, start, on, "z" in request.cookies), 200
        if "pressure" in fields:
            return self._take_pressure(request, page)
        if "download" in fields:
            return await self._export(copies, True)
        if "id" in fields:
            result, status = await self._note(fields, copies)
            if status != 201:
                fields["error"] = result["error"]
                return page.render("head") + page.render("not-saved", fields), status
        cookie = "t=" + token + "; Path=/responder; HttpOnly; SameSite=Strict"
        return (
            b"",
            303,
            {
                "Location": f"/responder?from={start}&on={'' if on is None else on}",
                "Set-Cookie": cookie,
            },
        )

    def _locator(self) -> "Any":
        from adrs_board.pressure.locating import Locator

        return Locator(self._parts)

    def _take_pressure(self, request: "Exchange", page: "Page") -> "Any":
        """The responder's own barometer. A cookie keeps its offset, in centimetres."""
        fields, zero_m = request.fields, (_integer(request.cookies.get("z", "")) or 0) / 100
        found, status = self._locator().place_responder(
            fields["pressure"], zero_m, "beside" in fields
        )
        if status != 200:
            return page.render("head") + page.render("no-floor", found), status
        cookie = f"z={round(found['zero_m'] * 100)}; Path=/responder; HttpOnly; SameSite=Strict"
        headers = {"Set-Cookie": cookie} if "beside" in fields else {}
        headers["Location"] = f"/responder?on={found['floor']}"
        return b"", 303, headers

    async def _note(self, fields: "dict[str, Any]", copies: "Copies") -> "tuple[Any, int]":
        store, identifier, text = copies.store, str(fields.get("id")), fields.get("text") or ""
        if not isinstance(text, str) or len(text) > MAX_REPLY:
            return {"error": "a reply may have 300 characters"}, 400
        keys = [record["key"] for _, flag, record in store.about(identifier) if flag < NOTE]
        keys = [key for key in keys if key == (fields.get("key") or key)]
        if not keys:
            return {"error": "this board has no message with that id"}, 404
        if len(keys) > 1:
            return {"error": "several messages have that id, so give the key too"}, 409
        message = {"id": identifier, "key": keys[0]}
        state = fields.get("state") or store.progress(message)["state"] or "seen"
        if state not in ("seen", "coming", "rescued"):
            return {"error": "state must be seen, coming or rescued"}, 400
        note = {"id": identifier, "of": keys[0], "state": state, "text": text.strip()}
        holders = await copies.place(store.new_entry(NOTE, note))
        return ({"stored_on": holders}, 201) if holders else ({"error": "this board is full"}, 507)

    def _rows(self, copies: "Copies", first: int, end: int) -> "Iterator[tuple[int, bytes]]":
        for start in range(first, end, _BLOCK):
            rows = copies.store.rows(start, min(_BLOCK, end - start))
            for at in range(0, len(rows), ROW):
                yield start + at // ROW, rows[at : at + ROW]

    def _survey(
        self, copies: "Copies", rows: int, noted: bytearray, counts: "list[int]"
    ) -> "Iterator[bytes]":
        """Counts the entries by flag, and marks in `noted` the subjects that may have notes."""
        for number, row in self._rows(copies, 0, rows):
            counts[row[FLAG_AT] & 7] += 1
            if row[FLAG_AT] == NOTE:
                noted[row[0]] |= 1 << (row[1] & 7)
            if number % _BLOCK == 0:
                yield b""

    def _with_progress(self, copies: "Copies", message: "dict[str, Any]", noted: bytearray) -> None:
        subject = copies.store.subject(message["id"])
        if noted[subject[0]] >> (subject[1] & 7) & 1:
            message.update(copies.store.progress(message))

    def _triage(
        self, page: "Page", copies: "Copies", start: int, on: "int | None", zeroed: bool
    ) -> "Iterator[bytes]":
        """A pass over the index for each status, oldest first, and a last one for the rescued."""
        store, noted, counts, listed = copies.store, bytearray(256), [0] * 8, 0
        yield page.render("head")
        yield from self._survey(copies, self._parts.shelf.rows, noted, counts)
        values = dict(zip(("trapped", "injured", "unstated", "safe"), counts[TRAPPED:]))
        values.update(self._parts.about)
        yield page.render("summary", values)
        locator = on is not None and self._locator()
        if self._parts.gauge.readings:
            standing = page.render("standing", {"on": locator.label(on)}) if locator else b""
            standing += page.render("unzeroed") if locator and not zeroed else b""
            yield page.render("barometer", {"standing": standing})
        place = {"from": start, "on": on}
        for turn in range(start // _PASS, SAFE + 2):
            first = start % _PASS if turn == start // _PASS else 0
            for number, row in self._rows(copies, first, self._parts.shelf.rows):
                flag = row[FLAG_AT]
                if flag == turn <= SAFE or (turn > SAFE >= flag > 0 and noted[row[0]]):
                    message = decode_entry(store.entry(offset_in(row))[0])[1]
                    if message:
                        self._with_progress(copies, message, noted)
                        if (message.get("state") == "rescued") == (turn > SAFE):
                            if listed == _PER_PAGE:
                                yield page.render("next", {"from": turn * _PASS + number, "on": on})
                                return
                            listed += 1
                            way = locator and locator.way(on, message.get("floor"))
                            message["way"] = page.render("way", {"way": way[1]}) if way else b""
                            message.update(place)
                            yield from self._card(page, message)
                    yield b""
                elif number % _BLOCK == 0:
                    yield b""
        yield page.render("end")

    def _card(self, page: "Page", message: "dict[str, Any]") -> "Iterator[bytes]":
        message["floor"] = message.get("floor_label", message.get("floor"))
        message["basis"] = page.render(f"by-{message.get('floor_source')}", message)
        if "stated_floor" in message:
            message["basis"] += page.render("stated", message)
        message["status"] = message.get("status", "message")
        message["state"] = message.get("state") or "new"
        message["people"] = message.get("people", "?")
        clock = self._parts.clock
        if "time" in message and clock.is_set():
            message["age"] = page.render("age", {"minutes": (clock.now() - message["time"]) // 60})
        yield page.render("card", message)
        for reply in message.get("replies", ()):
            yield page.render("reply", reply)
        yield page.render("card-form", message)

    async def _export(self, copies: "Copies", download: bool) -> "Any":
        shelf, noted, counts = self._parts.shelf, bytearray(256), [0] * 8
        rows, end = shelf.rows, shelf.end
        for _ in self._survey(copies, rows, noted, counts):
            await asyncio.sleep_ms(0)
        headers = {"Content-Type": _LINES_TYPE, "X-Position": f"{shelf.identity}-{rows}"}
        count = sum(counts[TRAPPED:NOTE])
        headers["X-Messages"], headers["X-Damaged"] = str(count), str(counts[0] - 1)
        if download:
            headers["Content-Disposition"] = f"attachment; filename={self._parts.about['id']}.jsonl"
        return self._lines(copies, noted, end, count, rows if download else 0), 200, headers

    def _lines(
        self, copies: "Copies", noted: bytearray, end: int, count: int, collected: int
    ) -> "Iterator[bytes]":
        """From the log itself, so that a fault in the index hides nothing."""
        store, about, offset = copies.store, self._parts.about, 0
        while offset < end:
            entry, offset = store.entry(offset)
            flag, message = decode_entry(entry)
            if 0 < flag < NOTE:
                count -= 1
                self._with_progress(copies, message, noted)
                message.update(format=EXPORT_FORMAT, site=about["site"], stored_on=[about["id"]])
                yield json.dumps(message).encode()
                yield b"\n"
            else:
                yield b""
        if count > 0:  # so that the next export promises only what it can give
            for number, row in self._rows(copies, 0, self._parts.shelf.rows):
                if row[FLAG_AT] and not decode_entry(store.entry(offset_in(row))[0])[0]:
                    store.blank(number)
                yield b""
        yield b""  # so that all has been sent before it is called collected
        yield from self._mark_collected(copies, collected)

    def _mark_collected(self, copies: "Copies", rows: int) -> "Iterator[bytes]":
        """Notes that list the messages, since they have to reach the boards where people wait."""
        shelf = self._parts.shelf
        while shelf.collected < min(rows, shelf.rows):
            end = min(rows, shelf.rows, shelf.collected + _BLOCK)
            found = self._rows(copies, shelf.collected, end)
            keys = " ".join([r[:FLAG_AT].hex() for _, r in found if 0 < r[FLAG_AT] < NOTE])
            if keys:
                entry = copies.store.new_entry(COLLECTED, {"id": "", "keys": keys})
                if not copies.store.append(entry):
                    return
            shelf.collected = end
            shelf.unsaved = True
            yield b""
