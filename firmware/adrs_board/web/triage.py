"""The responders' list of messages, most urgent first, a page at a time."""

from adrs_board.messages.journal import FLAG_AT, offset_in
from adrs_board.messages.lines import SAFE, TRAPPED
from adrs_board.web.census import ROWS_AT_ONCE, Census, index_rows
from adrs_board.web.patience import patiently

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from adrs_board.messages.store import Store
    from adrs_board.parts import Parts
    from adrs_board.web.pages import Page

_PER_PAGE = 20
_PASS = 1 << 24  # a place in the order is pass * _PASS + row


def floor_locator(parts: "Parts") -> "Any":
    from adrs_board.pressure.locating import Locator

    return Locator(parts)


def triage_page(
    parts: "Parts", store: "Store", page: "Page", start: int, on: "int | None", zeroed: bool
) -> "Iterator[bytes]":
    """A pass over the index for each status, oldest first, and a last one for the rescued."""
    census, listed = Census(store), 0
    yield page.render("head")
    yield from census.take(parts.shelf.rows)
    values = dict(zip(("trapped", "injured", "unstated", "safe"), census.counts[TRAPPED:]))
    values.update(parts.about)
    yield page.render("summary", values)
    locator = on is not None and floor_locator(parts)
    if parts.gauge.readings:
        standing = page.render("standing", {"on": locator.label(on)}) if locator else b""
        standing += page.render("unzeroed") if locator and not zeroed else b""
        yield page.render("barometer", {"standing": standing})
    place = {"from": start, "on": on}
    for turn in range(max(TRAPPED, start // _PASS), SAFE + 2):
        first = start % _PASS if turn == start // _PASS else 0
        for number, row in index_rows(store, first, parts.shelf.rows):
            flag = row[FLAG_AT]
            if flag == turn <= SAFE or (turn > SAFE >= flag > 0 and census.noted[row[0]]):
                message, _ = yield from patiently(census.message_at, offset_in(row))
                if message and (message.get("state") == "rescued") == (turn > SAFE):
                    if listed == _PER_PAGE:
                        yield page.render("next", {"from": turn * _PASS + number, "on": on})
                        return
                    listed += 1
                    way = locator and locator.way(on, message.get("floor"))
                    message["way"] = page.render("way", {"way": way[1]}) if way else b""
                    message.update(place)
                    yield from _card(parts, page, message)
                message.clear()  # the next needs its gap
                yield b""
            elif number % ROWS_AT_ONCE == 0:
                yield b""
    yield page.render("end")


def _card(parts: "Parts", page: "Page", message: "dict[str, Any]") -> "Iterator[bytes]":
    message["floor"] = message.get("floor_label", message.get("floor"))
    message["basis"] = page.render(f"by-{message.get('floor_source')}", message)
    if message.get("lowest") != message.get("highest"):
        message["basis"] += page.render("between", message)
    if "stated_floor" in message:
        message["basis"] += page.render("stated", message)
    message["status"] = message.get("status", "message")
    message["state"] = message.get("state") or "new"
    message["people"] = message.get("people", "?")
    clock = parts.clock
    if "time" in message and clock.is_set():
        message["age"] = page.render("age", {"minutes": (clock.now() - message["time"]) // 60})
    yield from page.stream("card", message)
    for reply in message.get("replies", ()):
        yield from page.stream("reply", reply)
    yield from page.stream("card-form", message)
