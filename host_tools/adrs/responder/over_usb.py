"""Messages from a board whose radio is dead, read from a copy of its log."""

import io
from collections import defaultdict
from typing import Any

from adrs.deploy.flashing import installed_as
from adrs.deploy.usb import find_port, interrupted
from adrs.errors import AdrsError
from adrs.responder.messages import Message
from adrs_board.formats import MESSAGES_FORMAT
from adrs_board.messages.lines import LOG_FILE, NOTE, decode_entry, fold_notes, read_line


def read_over_usb(port: str) -> tuple[list[Message], int]:
    """The messages, and the number of damaged records."""
    with interrupted(find_port(port)) as board:
        if LOG_FILE not in board.names():
            raise AdrsError("it has no message store, so it has never run as an ADRS board")
        site, _, name = (installed_as(board) or "/").partition("/")
        log = board.read(LOG_FILE)
    heading = log[:64].split()
    if heading[:2] == [b"ADRS", b"messages"] and heading[2:3] != [b"%d" % MESSAGES_FORMAT]:
        raise AdrsError("its store is in a newer format. Upgrade ADRS.")
    messages: list[dict[str, Any]] = []
    notes = defaultdict(list)
    file, damaged = io.BytesIO(log), 0
    offset = read_line(file, 0)[1]
    while offset < len(log):
        entry, offset, _ = read_line(file, offset)
        flag, record = decode_entry(entry)
        damaged += not flag
        if flag == NOTE:
            notes[record["id"]].append(record)
        elif 0 < flag < NOTE:
            messages.append(record | {"site": site or None, "stored_on": [name] if name else []})
    return [
        Message.model_validate(message | fold_notes(message["key"], notes[message["id"]]))
        for message in messages
    ], damaged
