"""A summary of the store's index, which an export begins with."""

from adrs_board.messages.cases import latest_notes
from adrs_board.messages.journal import FLAG_AT, ROW
from adrs_board.messages.lines import CONTROL, NOTE, fold_notes
from adrs_board.messages.moves import own_case, subject_key
from adrs_board.messages.store import drop_malformed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator
    from typing import Any

    from adrs_board.messages.lines import Record
    from adrs_board.messages.moves import Moves
    from adrs_board.messages.store import Store

ROWS_AT_ONCE = 32
_SAID_ELSEWHERE = ("id", "key", "of", "message", "case", "text")


def index_rows(store: "Store", first: int, end: int) -> "Iterator[tuple[int, bytes]]":
    for start in range(first, end, ROWS_AT_ONCE):
        rows = store.rows(start, min(ROWS_AT_ONCE, end - start))
        for at in range(0, len(rows), ROW):
            yield start + at // ROW, rows[at : at + ROW]


def decisions(key: str, records: "Iterable[tuple[int, Record]]") -> "Record":
    """The notes and corrections about a message that a reader needs to work out its case."""
    notes: list[Record] = []
    corrections = []
    for flag, record in records:
        if flag >= NOTE and subject_key(flag, record) == key:
            short = {name: record[name] for name in record if name not in _SAID_ELSEWHERE}
            if flag == NOTE:
                notes = latest_notes(notes + [short])
            else:
                corrections.append(short)
    found = (("notes", notes), ("corrections", corrections))
    return {name: listed for name, listed in found if listed}


def case_fields(message: "Record", moves: "Moves", incident: "Record | None") -> "Record":
    """What each line of an export says of its case, since a downloaded file has no other place."""
    fields: Record = {"case": moves.case_of(message["key"], own_case(message))}
    if moves.seq:
        fields["moves_seq"] = moves.seq
    if incident:
        fields["incident"] = {"time": incident.get("time"), "seq": incident["seq"]}
    return fields


class MessageIndex:
    def __init__(self, store: "Store") -> None:
        self._store = store
        self.counts = [0] * 8  # by flag
        self._noted = bytearray(256)  # a bit for the subjects that may have notes

    def scan(self, rows: int) -> "Iterator[bytes]":
        """Yields now and then, to let other tasks run."""
        for number, row in index_rows(self._store, 0, rows):
            self.counts[row[FLAG_AT] & 7] += 1
            if row[FLAG_AT] in (NOTE, CONTROL):
                self._noted[row[0]] |= 1 << (row[1] & 7)
            if number % ROWS_AT_ONCE == 0:
                yield b""

    def message_at(self, offset: int) -> "tuple[dict[str, Any], int]":
        """With its progress, or empty if it is no message; and the offset of the next entry."""
        store = self._store
        flag, message, following = store.record_at(offset)
        if not 0 < flag < NOTE:
            return {}, following
        drop_malformed(message)
        identifier, key = message["id"], message["key"]
        subject = store.subject(identifier)
        if self._noted[subject[0]] >> (subject[1] & 7) & 1:
            message.update(fold_notes(key, (record for _, record in store.about(identifier))))
            message.update(decisions(key, store.about(identifier)))
        return message, following
