"""Messages, and responders' notes about them, as entries of the journal."""

import json
from binascii import unhexlify
from hashlib import sha256

from adrs_board.messages.journal import Journal
from adrs_board.messages.lines import KEY_DIGITS, SUBJECT_DIGITS, decode_entry, fold_notes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from adrs_board.messages.lines import Record
    from adrs_board.parts import Parts


class Store(Journal):
    def __init__(self, parts: "Parts") -> None:
        super().__init__(parts.shelf)
        self._parts = parts

    def subject(self, identifier: str) -> bytes:
        """The start of the key of a message and of every note about it."""
        digest: bytes = sha256(identifier.encode()).digest()
        return digest[: SUBJECT_DIGITS // 2]

    def new_entry(self, flag: int, record: "Record", content: "Any" = None) -> bytes:
        """Stamps `record`. Two with the same id and `content` are one, wherever they were made."""
        parts = self._parts
        parts.shelf.counter += 1
        record["seq"] = parts.shelf.counter
        record["origin"] = parts.about["id"]
        if parts.clock.is_set():
            record["time"] = parts.clock.now()
        body = json.dumps(record, separators=(",", ":"))
        own = sha256()
        for part in content or (body,):
            own.update(str(part))
            own.update(b"\0")
        key = self.subject(record["id"]) + own.digest()[:4]
        head: str = (key + bytes([flag])).hex()
        return (head + body).encode()

    def take(self, entry: bytes) -> bool:
        """Appends another board's entry."""
        try:
            unhexlify(entry[: KEY_DIGITS + 2])
            at = entry.index(b'"seq":') + 6  # not decoded, which would copy it twice more
            seq = int(entry[at : at + 10].replace(b"}", b",").partition(b",")[0])
        except ValueError:
            return False
        self._parts.shelf.counter = max(self._parts.shelf.counter, seq)
        return self.append(entry)

    def about(self, identifier: str) -> "Iterator[tuple[int, int, Record]]":
        """Row number, flag and record of all that has this id."""
        for number in self.find(self.subject(identifier)):
            flag, record = decode_entry(self.at(number))
            if flag:
                yield number, flag, record

    def progress(self, message: "Record") -> "Record":
        return fold_notes(message["key"], (found[2] for found in self.about(message["id"])))
