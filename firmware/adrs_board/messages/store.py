"""Messages, and responders' notes about them, as entries of the journal."""

import json
from hashlib import sha256

from adrs_board.messages.journal import KEY_DIGITS, Journal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from adrs_board.parts import Parts

    Record = dict[str, Any]

# An entry's flag. A message's is also its place in the triage order.
TRAPPED = 1
INJURED = 2
UNSTATED = 3
SAFE = 4
NOTE = 5
COLLECTED = 6

SUBJECT_SIZE = 8
SHOWN_REPLIES = 5


class Store(Journal):
    def __init__(self, parts: "Parts") -> None:
        super().__init__(parts.shelf)
        self._parts = parts

    def subject(self, identifier: str) -> bytes:
        """The start of the key of a message and of every note about it."""
        digest: bytes = sha256(identifier.encode()).digest()
        return digest[:SUBJECT_SIZE]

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

    def decode(self, entry: bytes) -> "tuple[int, Record]":
        """Flag and record; 0 and an empty record for a damaged entry."""
        if not entry:
            return 0, {}
        return int(entry[KEY_DIGITS : KEY_DIGITS + 2], 16), json.loads(entry[KEY_DIGITS + 2 :])

    def about(self, identifier: str) -> "Iterator[tuple[int, int, Record]]":
        """Row number, flag and record of all that has this id."""
        for number in self.find(self.subject(identifier)):
            flag, record = self.decode(self.at(number))
            if flag:
                yield number, flag, record

    def progress(self, identifier: str, most: int = SHOWN_REPLIES) -> "Record":
        """What responders have made of a message: the latest state, and the last replies."""
        state, replies = (0, "", None), []
        for _, flag, note in self.about(identifier):
            if flag == NOTE:
                state = max(state, (note["seq"], note["origin"], note["state"]))
                if note["text"]:
                    replies.append((note["seq"], note["origin"], note["text"]))
                    replies = sorted(replies)[-most:]
        shown = [{"seq": seq, "origin": origin, "text": text} for seq, origin, text in replies]
        return {"state": state[2], "state_seq": state[0], "replies": shown}
