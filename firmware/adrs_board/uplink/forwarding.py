"""Sends the message log to the command centre, a batch at a time (docs/protocol.md)."""

import struct
from hashlib import sha256

from adrs_board.formats import BATCH_FORMAT
from adrs_board.messages.lines import ENTRY_AT, LOG_FILE, MAX_ENTRY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adrs_board.parts import Parts

BATCH_BYTES = 1500  # or one line, however long
_LONGEST_PAUSE_S = 30
_READ = 500


def _lines_from(offset: int) -> "list[bytes]":
    """Whole lines, in pieces."""
    pieces: list[bytes] = []
    size = whole = 0
    with open(LOG_FILE, "rb") as file:
        file.seek(offset)
        while size <= (BATCH_BYTES if whole else ENTRY_AT + MAX_ENTRY):
            piece = file.readline(_READ)
            if not piece:
                break
            pieces.append(piece)
            size += len(piece)
            if piece.endswith(b"\n") and (size <= BATCH_BYTES or not whole):
                whole = len(pieces)
    return pieces[: whole or len(pieces)]  # damage may have no end of line


def send_batch(parts: "Parts") -> None:
    shelf, client = parts.shelf, parts.link.client
    shelf.pause_s = min(2 * shelf.pause_s or 2, _LONGEST_PAUSE_S)
    shelf.forward_at_s = parts.supervisor.uptime_s + shelf.pause_s
    if not client or client.sock.backlog():
        return
    pieces = _lines_from(shelf.forwarded)
    heading = f"ADRS log {BATCH_FORMAT} {shelf.identity} {shelf.forwarded} {shelf.end}\n"
    pieces.insert(0, heading.encode())
    topic = parts.link.topic("log").encode()
    digest = sha256(topic)
    for piece in pieces:
        digest.update(piece)
    pieces.append(parts.mesh.tag(b"log" + digest.digest()))
    # umqtt.simple's `publish` needs the payload in one piece, for which there may be no gap.
    size = 2 + len(topic) + sum(map(len, pieces))
    length = bytes([size] if size < 128 else [size & 127 | 128, size >> 7])
    pieces.insert(0, b"\x30" + length + struct.pack("!H", len(topic)) + topic)
    client.sock.unsent.extend(pieces)
    client.sock.flush()
