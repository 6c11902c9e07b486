"""Pages from flash, a section at a time. `adrs.deploy.pages` writes the files."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def _escaped(value: "Any") -> bytes:
    text = b"" if value is None else str(value).encode()
    return text.replace(b"&", b"&amp;").replace(b"<", b"&lt;").replace(b'"', b"&#34;")


class Page:
    def __init__(self, name: str) -> None:
        self._path = "system/pages/" + name
        with open(self._path, "rb") as file:
            self._contents = file.read(int(file.read(4)))
        self.size = 0  # of what has been rendered

    def has(self, section: str) -> bool:
        return b"|" + section.encode() + b"=" in self._contents

    def render(self, section: str, values: "dict[str, Any] | None" = None) -> bytes:
        """Bytes among the values are other sections, already rendered. All else is escaped."""
        if not self.has(section):
            return b""  # such as a state that a later firmware has brought
        at = self._contents.index(b"|" + section.encode() + b"=") + len(section) + 2
        with open(self._path, "rb") as file:
            file.seek(4 + len(self._contents) + int(self._contents[at : at + 4], 16))
            pieces = file.read(int(self._contents[at + 4 : at + 7], 16)).split(b"\0")
        for index in range(1, len(pieces), 2):
            value = values.get(pieces[index].decode()) if values else None
            if isinstance(value, bytes):
                self.size -= len(value)
            pieces[index] = value if isinstance(value, bytes) else _escaped(value)
        text = b"".join(pieces)
        self.size += len(text)
        return text
