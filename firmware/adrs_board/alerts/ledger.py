"""Which alerts are spent, in a fixed amount of memory."""

import struct
from binascii import unhexlify

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MAX_ACTED = 64
MAX_NOTED = 128
_ACTED_SIZE = 16  # key, sent, issue time in ms
_NOTED_SIZE = 8  # key, sent


def _latest_sent(table: bytes, size: int, key: int) -> int:
    needle = struct.pack(">I", key)
    latest = -1
    at = table.find(needle)
    while at >= 0:
        if at % size == 0:
            latest = max(latest, int.from_bytes(table[at + 4 : at + 8], "big"))
        at = table.find(needle, at + 1)
    return latest


class Ledger:
    """Two tables, so that a run of weather notices cannot push out an alert that was acted on."""

    def __init__(self, stored: "dict[str, Any]") -> None:
        self._acted = unhexlify(stored.get("acted", ""))
        self._noted = unhexlify(stored.get("noted", ""))
        self._forgotten_ms: int = stored.get("forgotten_ms", 0)

    def stored(self) -> "dict[str, Any]":
        return {
            "acted": self._acted.hex(),
            "noted": self._noted.hex(),
            "forgotten_ms": self._forgotten_ms,
        }

    def is_spent(self, key: int, sent: int, issued_ms: int) -> bool:
        return (
            issued_ms <= self._forgotten_ms
            or sent <= _latest_sent(self._acted, _ACTED_SIZE, key)
            or sent <= _latest_sent(self._noted, _NOTED_SIZE, key)
        )

    def add_acted(self, key: int, sent: int, issued_ms: int) -> None:
        if len(self._acted) >= MAX_ACTED * _ACTED_SIZE:
            # What no longer fits stays refused, along with all that was issued before it.
            oldest = int.from_bytes(self._acted[8:_ACTED_SIZE], "big")
            self._forgotten_ms = max(self._forgotten_ms, oldest)
            self._acted = self._acted[_ACTED_SIZE:]
        self._acted += struct.pack(">IIQ", key, min(sent, 0xFFFFFFFF), issued_ms)

    def note(self, key: int, sent: int) -> None:
        """Spends every version of this alert up to the time `sent`."""
        record = struct.pack(">II", key, min(sent, 0xFFFFFFFF))
        self._noted = self._noted[-(MAX_NOTED - 1) * _NOTED_SIZE :] + record
