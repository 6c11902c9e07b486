"""A board's settings: JSON that begins with the checksum of its rest, in two copies."""

import json
from binascii import crc32

from adrs_board.formats import CONFIG_FORMAT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

SEAL = b'{"crc32":"%08x",'
SEAL_SIZE = 20


def load_settings(name: str, report: "Callable[[str, Any], Any]") -> "dict[str, Any]":
    """`report` is told of a damaged copy as of a fault."""
    for ending in (".json", ".spare"):
        try:
            with open("system/" + name + ending, "rb") as file:
                # In pieces, since an alert may be waiting for this in a heap that is worn.
                seal, checksum = file.read(SEAL_SIZE), 0
                while piece := file.read(256):
                    checksum = crc32(piece, checksum)
                file.seek(0)
                settings: dict[str, Any] = json.load(file) if seal == SEAL % checksum else {}
            if settings.get("format") == CONFIG_FORMAT:
                return settings
        except OSError:
            pass
        report(name + ending, "it is damaged; flash or update the board")
    raise ValueError(name + " is damaged")
