"""Where the site is."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Place:
    def __init__(self, site: "dict[str, Any]") -> None:
        self.point: tuple[int, int] = (site["microdegrees"][0], site["microdegrees"][1])
        # Keyed by value: nearly every geocode is somewhere else, and one look-up says so.
        self._names: dict[bytes, list[bytes]] = {}
        for name, values in site["geocodes"].items():
            for value in values:
                self._names.setdefault(value.encode(), []).append(name.encode().lower())

    def has_geocode(self, name: bytes, value: bytes) -> bool:
        names = self._names.get(value.strip())
        return names is not None and name.strip().lower() in names
