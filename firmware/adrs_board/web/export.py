"""Every message as a line of JSON, and word to the senders that theirs were collected."""

import asyncio
import json

from adrs_board.formats import EXPORT_FORMAT
from adrs_board.messages.journal import FLAG_AT, offset_in
from adrs_board.messages.lines import COLLECTED, NOTE, TRAPPED, decode_entry
from adrs_board.web.census import ROWS_AT_ONCE, Census, index_rows
from adrs_board.web.patience import patiently

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from adrs_board.messages.store import Store
    from adrs_board.parts import Parts

LINES_TYPE = "application/x-ndjson; charset=utf-8"
_CHARACTERS_AT_ONCE = 100


async def export_response(parts: "Parts", store: "Store", download: bool) -> "Any":
    shelf, census = parts.shelf, Census(store)
    rows, end = shelf.rows, shelf.end
    for _ in census.take(rows):
        await asyncio.sleep_ms(0)
    headers = {"Content-Type": LINES_TYPE, "X-Position": f"{shelf.identity}-{rows}"}
    count = sum(census.counts[TRAPPED:NOTE])
    headers["X-Messages"], headers["X-Damaged"] = str(count), str(census.counts[0] - 1)
    lines = _lines(parts, census, end, count)
    if download:
        headers["Content-Disposition"] = f"attachment; filename={parts.about['id']}.jsonl"
        headers["Transfer-Encoding"] = "chunked"
        return _download(parts, store, lines, rows), 200, headers
    return lines, 200, headers


def _download(
    parts: "Parts", store: "Store", lines: "Iterator[bytes]", rows: int
) -> "Iterator[bytes]":
    """In chunks, so that a browser calls it failed if an alert cuts it short."""
    for piece in lines:
        yield from (b"%x\r\n" % len(piece), piece, b"\r\n") if piece else (piece,)
    yield b"0\r\n\r\n"
    yield b""  # so that all has been sent before it is called collected
    yield from mark_collected(parts, store, rows)


def _lines(parts: "Parts", census: Census, end: int, count: int) -> "Iterator[bytes]":
    """From the log itself, so that a fault in the index hides nothing."""
    store, about, offset = census.store, parts.about, 0
    while offset < end:
        message, offset = yield from patiently(census.message_at, offset)
        if message:
            count -= 1
            message.update(format=EXPORT_FORMAT, site=about["site"], stored_on=[about["id"]])
            yield from _line(message)
        else:
            yield b""
    if count > 0:  # so that the next export promises only what it can give
        for number, row in index_rows(store, 0, parts.shelf.rows):
            if row[FLAG_AT] and not decode_entry(store.entry(offset_in(row))[0])[0]:
                store.blank(number)
            yield b""


def _line(message: "dict[str, Any]") -> "Iterator[bytes]":
    """The text goes in pieces, so that it needs no second large gap. Empties `message`."""
    text = message.pop("text")
    yield b'{"text": "'
    for at in range(0, len(text), _CHARACTERS_AT_ONCE):
        yield json.dumps(text[at : at + _CHARACTERS_AT_ONCE])[1:-1].encode()
    text = ""
    rest = yield from patiently(lambda: json.dumps(message).encode()[1:])
    message.clear()
    yield b'", '
    yield rest
    yield b"\n"


def mark_collected(parts: "Parts", store: "Store", rows: int) -> "Iterator[bytes]":
    """Notes that list the messages, since they have to reach the boards where people wait."""
    shelf = parts.shelf
    while shelf.collected < min(rows, shelf.rows):
        end = min(rows, shelf.rows, shelf.collected + ROWS_AT_ONCE)
        found = index_rows(store, shelf.collected, end)
        keys = " ".join([r[:FLAG_AT].hex() for _, r in found if 0 < r[FLAG_AT] < NOTE])
        if keys and not store.append(store.new_entry(COLLECTED, {"id": "", "keys": keys})):
            return
        shelf.collected = end
        shelf.unsaved = True
        yield b""
