"""Messages, and responders' notes about them, as entries of the journal."""

import json
from binascii import unhexlify
from hashlib import sha256

from adrs_board.messages.archived import is_archived
from adrs_board.messages.journal import FLAG_AT, Journal
from adrs_board.messages.lines import CASE_TAG_SIZE, KEY_DIGITS, NOTE, SUBJECT_DIGITS, decode_entry

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from adrs_board.clock import Clock
    from adrs_board.messages.lines import Record

_OUTLINED = 60  # characters


def drop_malformed(record: "Record") -> None:
    """So that one odd record from a neighbour cannot spoil a page."""
    for name in ("case", "of", "message", "merged"):
        value = record.get(name)
        if (
            not isinstance(value, str)
            or len(value) != KEY_DIGITS
            or value.strip("0123456789abcdef")
        ):
            record.pop(name, None)
    for name in ("order", "upto", "saw", "people"):
        if not isinstance(record.get(name), int):
            record.pop(name, None)


class Store(Journal):
    def __init__(self, board_id: str, clock: "Clock") -> None:
        super().__init__()
        self._board_id = board_id
        self._clock = clock

    def now(self) -> "int | None":
        return self._clock.now() if self._clock.is_set() else None

    def holds(self, key: bytes) -> bool:
        """Or has no need of it. A damaged record is not held, so that a neighbour's replaces it."""
        return any(map(self.at, self.find(key))) or is_archived(key)

    def subject(self, identifier: str) -> bytes:
        """The start of the key of a message and of every note about it."""
        digest: bytes = sha256(identifier.encode()).digest()
        return digest[: SUBJECT_DIGITS // 2]

    def new_entry(self, flag: int, record: "Record", content: "Any" = None) -> bytes:
        """Stamps `record`. Two with the same id and `content` are one, wherever they were made."""
        self.counter += 1
        record["seq"] = self.counter
        record["origin"] = self._board_id
        if self._clock.is_set():
            record.setdefault("time", self._clock.now())
        body = json.dumps(record, separators=(",", ":"))
        own = sha256()
        for part in content or (body,):
            own.update(str(part))
            own.update(b"\0")
        # The tag lets the index tell which messages may be of one case.
        tag = unhexlify(record.get("case", ""))[:CASE_TAG_SIZE] if flag < NOTE else b""
        own.update(record["case"] if tag else "")
        key = (self.subject(record["id"]) + tag + own.digest())[:FLAG_AT]
        head: str = (key + bytes([flag])).hex()
        return (head + body).encode()

    def take(self, entry: bytes) -> bool:
        """Appends an entry that was made elsewhere, unless it is here. True if it then is."""
        try:
            if self.holds(unhexlify(entry[: KEY_DIGITS + 2])[:FLAG_AT]):
                return True
            at = entry.index(b'"seq":') + 6  # not decoded, which would copy it twice more
            seq = int(entry[at : at + 10].replace(b"}", b",").partition(b",")[0])
        except ValueError:
            return False
        self.counter = max(self.counter, seq)
        return self.append(entry)

    def record_at(self, offset: int) -> "tuple[int, Record, int]":
        """Its flag, which is 0 if it is damaged; the record; and the offset of the next."""
        entry, following = self.entry(offset)
        flag, record = decode_entry(entry)
        return flag, record, following

    def outline(self, number: int) -> "tuple[int, Record]":
        """The flag and record in this row, with its `row` and only the start of its text."""
        flag, record = decode_entry(self.at(number))
        record["text"] = record.get("text", "")[:_OUTLINED]
        record["row"] = number
        drop_malformed(record)
        return flag, record

    def about(self, identifier: str) -> "Iterator[tuple[int, Record]]":
        """The flag and record of all that has this id."""
        for number in self.find(self.subject(identifier)):
            flag, record = decode_entry(self.at(number))
            if flag:
                yield flag, record
