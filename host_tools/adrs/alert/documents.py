"""Alert files, brought into a format and an encoding that boards read."""

import codecs
import re
from pathlib import Path

from adrs import files
from adrs.eew import as_cap, read_all
from adrs.errors import AdrsError
from adrs_board import Refused
from adrs_board.xml.stream import MAX_SIZE
from adrs_board.xml.text import is_latin1

_DECLARED = r"""(\s*<\?xml\s[^>]*?encoding\s*=\s*["'])([A-Za-z0-9._-]{1,40})"""
# Windows writes these labels for its own, larger character sets.
_SUPERSETS = {"big5": "cp950", "shift_jis": "cp932", "gb2312": "gb18030", "gbk": "gb18030"}
_ALIASES = {"windows-874": "cp874", "windows-31j": "cp932"}


def read_document(path: Path) -> bytes:
    """An early warning in its service's own format comes back as CAP."""
    data = as_utf8(files.read_bytes(path, MAX_SIZE))
    start = data.removeprefix(codecs.BOM_UTF8).lstrip()[:20].decode(errors="replace")
    if start and start[0] not in "<{[":
        raise AdrsError(f"it is neither XML nor JSON, since it begins with {start!r}")
    try:
        return as_cap(data)
    except AdrsError as error:
        if (count := _count_recorded(data)) > 1:
            advice = "give them one at a time, or to adrs alert replay"
            raise AdrsError(f"it holds {count} messages; {advice}") from error
        raise


def _count_recorded(data: bytes) -> int:
    try:
        return len(read_all(data))
    except AdrsError:
        return 0


def as_utf8(data: bytes) -> bytes:
    """UTF-8 and Latin-1 come back unchanged, and everything else as UTF-8."""
    encoding = files.marked_encoding(data) or _foreign_encoding(data)
    if encoding in (None, "utf-8-sig"):
        return data
    assert encoding
    text = files.decode(data, encoding)
    return re.sub("^" + _DECLARED, r"\1UTF-8", text, count=1).encode()


def _foreign_encoding(data: bytes) -> str | None:
    declared = re.match(_DECLARED.encode(), data[:2048])
    if not declared:
        return None
    try:
        is_latin1(declared[2])
    except Refused:
        label = declared[2].decode()
        try:
            name = codecs.lookup(_ALIASES.get(label.lower(), label)).name
            if name.startswith(("utf-16", "utf-32")):
                return "utf-8"  # it was saved again since, or its declaration would not be legible
            if b"<?xml \\u0041".decode(name) == "<?xml \\u0041":
                return _SUPERSETS.get(name, name)
        except (LookupError, ValueError):
            pass
        raise AdrsError(f"its encoding, {label}, is not known; save it as UTF-8") from None
    return None
