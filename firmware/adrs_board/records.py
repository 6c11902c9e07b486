"""A few small byte strings on flash, in two checksummed copies (docs/protocol.md)."""

from binascii import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

_MAX_PART = 4096


class Unreadable(Exception):
    """Something was stored, and neither copy of it can be read."""


class Record:
    """Parts are written one by one, since a worn heap may have no room for them together.

    littlefs replaces a file's content in one step, when it is closed, so a power cut leaves the
    old or the new. The second copy is against damage to the flash itself.
    """

    def __init__(self, name: str, version: int) -> None:
        self._paths = (name + ".a", name + ".b")
        self._version = version

    def _heading(self, parts: "Sequence[Any]") -> bytes:
        checksum = 0
        for part in parts:
            checksum = crc32(part, checksum)
        sizes = " ".join([str(len(part)) for part in parts])
        return f"ADRS {self._version} {checksum} {sizes}\n".encode()

    def save(self, parts: "Sequence[Any]") -> None:
        heading = self._heading(parts)
        for path in self._paths:
            with open(path, "wb") as file:
                file.write(heading)
                for part in parts:
                    file.write(part)

    def load(self) -> "list[bytes]":
        """Empty if nothing was ever stored."""
        damaged = False
        for path in self._paths:
            try:
                with open(path, "rb") as file:
                    heading = file.readline(256)
                    parts = [file.read(min(abs(int(n)), _MAX_PART)) for n in heading.split()[3:]]
                if heading == self._heading(parts):
                    return parts
                # An empty file is a first save that a power cut interrupted.
                damaged = damaged or bool(heading)
            except OSError as error:
                damaged = damaged or error.errno != 2  # ENOENT
            except ValueError:
                damaged = True
        if damaged:
            raise Unreadable
        return []
