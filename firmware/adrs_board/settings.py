"""A board's settings: JSON that begins with the checksum of its rest, in two copies."""

import json
from binascii import crc32

from adrs_board.formats import CONFIG_FORMAT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

SEAL = b'{"crc32":"%08x",'
_SEAL_SIZE = 20


def load_settings(name: str, report: "Callable[[str, Any], Any]") -> "dict[str, Any]":
    """`report` is told of a damaged copy as of a fault."""
    for ending in (".json", ".spare"):
        try:
            with open("system/" + name + ending, "rb") as file:
                seal, rest = file.read(_SEAL_SIZE), file.read()
        except OSError:
            seal = rest = b""
        if seal == SEAL % crc32(rest):
            settings: dict[str, Any] = json.loads(b"{" + rest)
            if settings["format"] == CONFIG_FORMAT:
                return settings
        report(name + ending, "it is damaged; flash or update the board")
    raise ValueError(name + " is damaged")
