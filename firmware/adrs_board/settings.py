"""A board's settings: JSON that begins with the checksum of its rest, in two copies."""

import json
from binascii import crc32

from adrs_board.formats import CONFIG_FORMAT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SEAL = b'{"crc32":"%08x",'
_SEAL_SIZE = 20


def load_settings(name: str) -> "dict[str, Any]":
    """`spare` tells whether the first copy was damaged."""
    for ending in (".json", ".spare"):
        try:
            with open("system/" + name + ending, "rb") as file:
                seal, rest = file.read(_SEAL_SIZE), file.read()
        except OSError:
            continue
        if seal == SEAL % crc32(rest):
            settings: dict[str, Any] = json.loads(b"{" + rest)
            if settings["format"] == CONFIG_FORMAT:
                settings["spare"] = ending != ".json"
                return settings
    raise ValueError(name + " is damaged, or is for another firmware")
