"""Finds a case's records in the store, and what they add up to.

The functions that take a `step` are generators, for `yield from`: see `steps`.
"""

from binascii import unhexlify

from adrs_board.messages.cases import CaseFold
from adrs_board.messages.incidents import INCIDENT_ID, incident_start
from adrs_board.messages.lines import CASE_TAG_AT, CASE_TAG_SIZE, CONTROL, NOTE
from adrs_board.messages.moves import MOVE_ID, Moves, is_move, own_case, subject_key

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterable
    from typing import Any

    from adrs_board.messages.lines import Record
    from adrs_board.messages.store import Store
    from adrs_board.steps import Step

_SHOWN_MESSAGES = 30
_SHOWN_REPLIES = 100
_START = 4
_STARTS_AT_ONCE = 8


def read_moves(store: "Store", step: "Step") -> "Generator[bytes, None, Moves]":
    moves = Moves()
    for row in store.find(store.subject(MOVE_ID)):
        flag, record = yield from step(store.outline, row)
        if is_move(flag, record):
            moves.add(record)
    return moves


def read_incident(store: "Store", step: "Step") -> "Generator[bytes, None, Record | None]":
    """The record that opened the present one."""
    records = []
    for row in store.find(store.subject(INCIDENT_ID)):
        flag, record = yield from step(store.outline, row)
        if flag == CONTROL:
            names = ("kind", "seq", "time", "anew", "row")
            records.append({name: record[name] for name in names if name in record})
    return incident_start(records, store.now())


class Conversation:
    """Folds a case a record at a time, however long it is, and keeps the rows to be shown."""

    def __init__(self) -> None:
        self._fold = CaseFold()
        self._said: tuple[list[Any], list[Any]] = ([], [])  # messages, and replies
        self._newest_row = 0

    def add(self, flag: int, record: "Record") -> None:
        self._fold.add(flag, record)
        if flag < NOTE:
            self._newest_row = max(self._newest_row, record["row"])
        if flag < NOTE or (flag == NOTE and record["text"]):
            said = self._said[flag == NOTE]
            said.append(
                (self._fold.place_of(flag, record), flag == NOTE, record["seq"], record["row"])
            )
            if len(said) > (_SHOWN_REPLIES if flag == NOTE else _SHOWN_MESSAGES):
                said.remove(min(said))

    def result(self) -> "Record":
        """As `cases.fold_case`, with `said`: the rows of its messages and replies, newest first."""
        case, (messages, replies) = self._fold.result(), self._said
        if case:
            case["said"] = [row for _, _, _, row in sorted(messages + replies, reverse=True)]
            case["newest_reply"] = max(replies)[3] if replies else 0
            case["newest_row"] = self._newest_row
        return case


def read_case(
    store: "Store", step: "Step", moves: Moves, own: str
) -> "Generator[bytes, None, Record]":
    """The case that has the id `own`, or that it was merged into, as `Conversation` gives it."""
    case, conversation = moves.case_of("", own), Conversation()
    cases, keys = moves.members(case)
    starts = bytearray()  # of its messages' keys, which its notes' keys share
    # A sender's messages have a tag in their keys, and a case of one has its key for an id.
    tags = list({unhexlify(member)[:CASE_TAG_SIZE] for member in cases})
    for parts, column in ((tags, CASE_TAG_AT), (list(map(unhexlify, set(cases + keys))), 0)):
        for row in (yield from step(store.find_any, parts, column)):
            flag, record = yield from step(store.outline, row)
            if 0 < flag < NOTE and case == moves.case_of(record["key"], own_case(record)):
                key = unhexlify(record["key"])
                if column or key[CASE_TAG_AT : CASE_TAG_AT + CASE_TAG_SIZE] not in tags:
                    conversation.add(flag, record)
                    starts.extend(b"" if key[:_START] in starts else key[:_START])
    for at in range(0, len(starts), _START * _STARTS_AT_ONCE):
        some = bytes(starts[at : at + _START * _STARTS_AT_ONCE])
        parts = [some[n : n + _START] for n in range(0, len(some), _START)]
        for row in (yield from step(store.find_any, parts, 0)):
            if store.flag_of(row) >= NOTE:
                flag, record = yield from step(store.outline, row)
                if case == (yield from step(case_of_record, store, moves, flag, record)):
                    conversation.add(flag, record)
    return conversation.result()


def case_of_record(store: "Store", moves: Moves, flag: int, record: "Record") -> "str | None":
    """None unless it is a message, a note or a correction."""
    key = subject_key(flag, record)
    if key and flag >= NOTE and "case" not in record:  # a note from an earlier release
        rows = store.find(unhexlify(key))
        record = store.outline(rows[0])[1] if rows else record
    return key and moves.case_of(key, record.get("case") or key)


def fold_rows(
    store: "Store", step: "Step", rows: "Iterable[int]"
) -> "Generator[bytes, None, Record]":
    conversation = Conversation()
    for row in rows:
        flag, record = yield from step(store.outline, row)
        if flag:
            conversation.add(flag, record)
    return conversation.result()
