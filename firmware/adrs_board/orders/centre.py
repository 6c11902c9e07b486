"""What the command centre sends: receipts for the log, and dispatchers' notes.

Neither needs to be fresh. A note is stored once, and the centre corrects a receipt that is old.
"""

import json
from binascii import unhexlify

from adrs_board.messages.lines import KEY_DIGITS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adrs_board.parts import Parts


def take_receipt(parts: "Parts", body: bytes) -> None:
    receipt, shelf = json.loads(body), parts.shelf
    # A second receipt for one batch must not start a second stream of them.
    news = receipt["next"] != shelf.forwarded or shelf.pause_s > 2
    if receipt["log"] == shelf.identity and receipt["next"] <= shelf.end and news:
        shelf.forwarded, shelf.forward_at_s, shelf.pause_s = receipt["next"], 0, 0


def take_note(parts: "Parts", entry: bytes) -> None:
    """The centre knows that it has arrived when it comes back with the log."""
    with parts.messages as copies:
        if not copies.store.holds(unhexlify(entry[:KEY_DIGITS])):
            copies.store.take(entry)
