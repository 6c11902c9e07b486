"""Reading users' files, and writing our own."""

import codecs
import os
import sys
from pathlib import Path

from adrs.errors import AdrsError, naming

STANDARD_INPUT = Path("-")

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    """The error does not repeat the path, which callers put in front of it."""
    try:
        if path == STANDARD_INPUT:
            data = sys.stdin.buffer.read(limit + 1)
        else:
            with path.open("rb") as file:
                data = file.read(limit + 1)
    except OSError as error:
        raise AdrsError(f"cannot be read: {error.strerror}") from error
    if len(data) > limit:
        size = f"{limit >> 20} MiB" if limit >> 20 else f"{limit >> 10} KiB"
        raise AdrsError(f"larger than {size}")
    return data


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, gives away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if len(data) >= 2 and (data[0] == 0) != (data[1] == 0):
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return None


def decode(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise AdrsError(
            f"line {line} is not valid {encoding.removesuffix('-sig').upper()}; "
            "save the file as UTF-8"
        ) from error


def read_text(path: Path, limit: int) -> str:
    """UTF-8, or what a mark says. A legacy code page cannot be told, so it is refused."""
    with naming(path):
        data = read_bytes(path, limit)
        text = decode(data, marked_encoding(data) or "utf-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def create(path: Path, content: bytes, mode: int = 0o666) -> bool:
    """Writes a file unless it exists. True if it did."""
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
    except FileExistsError:
        return False
    try:
        with open(descriptor, "wb") as file:
            file.write(content)
    except OSError:
        path.unlink()
        raise
    return True


def private_folder(path: Path) -> Path:
    """A folder that other users cannot read and git does not see."""
    path.mkdir(mode=0o700, exist_ok=True)
    create(path / ".gitignore", b"*\n", 0o600)
    return path


def replace(path: Path, content: bytes) -> None:
    """Leaves the old content or the new, whatever happens."""
    draft = path.with_name(path.name + ".new")
    with draft.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
