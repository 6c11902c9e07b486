"""A small JSON object on flash, in two checksummed copies."""

import json
from binascii import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Unreadable(Exception):
    """Something was stored, and neither copy of it can be read."""


class Record:
    """Each copy is the line `ADRS <format> <CRC-32>`, then the JSON.

    littlefs replaces a file's content in one step, when it is closed, so a power cut leaves the
    old or the new. The second copy is against damage to the flash itself.
    """

    def __init__(self, name: str, version: int) -> None:
        self._paths = (name + ".a", name + ".b")
        self._version = version

    def _first_line(self, body: bytes) -> bytes:
        return f"ADRS {self._version} {crc32(body)}\n".encode()

    def save(self, value: "dict[str, Any]") -> None:
        body = json.dumps(value).encode()
        for path in self._paths:
            with open(path, "wb") as file:
                file.write(self._first_line(body))
                file.write(body)

    def load(self) -> "dict[str, Any]":
        """Empty if nothing was ever stored."""
        damaged = False
        for path in self._paths:
            try:
                with open(path, "rb") as file:
                    line, body = file.readline(64), file.read()
            except OSError as error:
                damaged = damaged or error.errno != 2  # ENOENT
                continue
            if line == self._first_line(body):
                value: dict[str, Any] = json.loads(body)
                return value
            # An empty file is a first save that a power cut interrupted.
            damaged = damaged or bool(line)
        if damaged:
            raise Unreadable
        return {}
