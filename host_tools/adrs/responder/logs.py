"""A board's message log, as a copy of its file gives it."""

import io
from collections import defaultdict
from collections.abc import Sequence

from pydantic import ValidationError

from adrs.errors import AdrsError
from adrs.responder.cases import Flagged, Record, moves_in
from adrs.responder.messages import Message
from adrs_board.formats import MESSAGES_FORMAT
from adrs_board.messages.incidents import INCIDENT_ID, incident_start
from adrs_board.messages.index import case_fields, decisions
from adrs_board.messages.lines import CONTROL, NOTE, decode_entry, fold_notes, read_line
from adrs_board.messages.store import drop_malformed


def read_log(log: bytes) -> tuple[list[Flagged], int]:
    """Its records, and the number of damaged ones."""
    heading = log[:64].split()
    if heading[:2] == [b"ADRS", b"messages"] and heading[2:3] != [b"%d" % MESSAGES_FORMAT]:
        raise AdrsError("its store is in a newer format. Upgrade ADRS.")
    records, file, damaged = [], io.BytesIO(log), 0
    offset = read_line(file, 0)[1]
    while offset < len(log):
        entry, offset, _ = read_line(file, offset)
        flag, record = decode_entry(entry)
        drop_malformed(record)
        damaged += not flag
        records += [(flag, record)] if flag else []
    return records, damaged


def _message(fields: Record) -> Message:
    """A field of the wrong kind is left out, since the call itself must not be."""
    try:
        return Message.model_validate(fields)
    except ValidationError as error:
        wrong = {fault["loc"][0] for fault in error.errors()}
        return Message.model_validate({n: v for n, v in fields.items() if n not in wrong})


def as_exported(records: Sequence[Flagged], site: str | None, board: str | None) -> list[Message]:
    """The messages, as that board would have exported them."""
    about, moves = defaultdict(list), moves_in(records)
    for flag, record in records:
        if flag in (NOTE, CONTROL):
            about[record["id"]].append((flag, record))
    incident = incident_start((r for flag, r in about[INCIDENT_ID] if flag == CONTROL), None)
    return [
        _message(
            record
            | {"site": site, "stored_on": [board] if board else []}
            | fold_notes(record["key"], (note for _, note in about[record["id"]]))
            | decisions(record["key"], about[record["id"]])
            | case_fields(record, moves, incident)
        )
        for flag, record in records
        if flag < NOTE
    ]
