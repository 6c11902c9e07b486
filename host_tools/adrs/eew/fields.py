"""The fields of a JSON or XML message, with errors that name the field."""

import json
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta, timezone
from typing import Any, Self, TypeVar

from lxml import etree

from adrs.alert_xml import Element, parse_xml
from adrs.eew.record import Hypocentre
from adrs.errors import AdrsError

MAX_BYTES = 1 << 20  # the largest forecast of JMA's samples has 41 KB
MAX_DEPTH = 32
JAPAN = timezone(timedelta(hours=9))
CHINA_AND_TAIWAN = timezone(timedelta(hours=8))

_Choice = TypeVar("_Choice")
_YEARS = range(1970, 2100)
_TOO_DEEP = f"it is nested more than {MAX_DEPTH} deep"
_WHOLE = re.compile("[0-9]{1,15}")
_DATE_AND_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d")


def check_size(data: bytes, limit: int = MAX_BYTES) -> None:
    if len(data) > limit:
        raise AdrsError(f"it is larger than {limit >> 20} MiB")


def load_json(data: bytes) -> "JsonFields":
    try:
        value = json.loads(data)
    except RecursionError:
        raise AdrsError(_TOO_DEEP) from None
    except UnicodeDecodeError:
        raise AdrsError("it is not valid UTF-8; save it as UTF-8") from None
    except ValueError as error:
        raise AdrsError(f"malformed JSON: {error}") from None
    level = [value]
    for _ in range(MAX_DEPTH):
        level = [
            child
            for parent in level
            if isinstance(parent, (dict, list))
            for child in (parent.values() if isinstance(parent, dict) else parent)
        ]
        if not level:
            return JsonFields(value)
    raise AdrsError(_TOO_DEEP)


def load_xml(data: bytes) -> "XmlFields":
    root = parse_xml(data)
    if root.xpath("/*" * (MAX_DEPTH + 1)):
        raise AdrsError(_TOO_DEEP)
    etree.strip_tags(root, etree.Comment, etree.ProcessingInstruction)  # they would cut a value
    return XmlFields(root)


class Fields(ABC):
    """A path has `/` between its names. What is absent, null or empty counts as missing."""

    @abstractmethod
    def text(self, path: str) -> str: ...

    @abstractmethod
    def each(self, path: str) -> list[Self]: ...

    def required(self, path: str) -> str:
        if not (text := self.text(path)):
            raise AdrsError(f"it has no {path}")
        return text

    def wrong(self, path: str, expected: str) -> AdrsError:
        return AdrsError(f"its {path} is {self.text(path)[:40]!r}, which is not {expected}")

    def number(self, path: str) -> float | None:
        """Also from a string. NaN and 不明 are how issuers write what they do not know."""
        try:
            value = float(self.text(path).replace("不明", "") or "nan")
        except ValueError:
            raise self.wrong(path, "a number") from None
        if math.isinf(value):
            raise self.wrong(path, "a number")
        return None if math.isnan(value) else value

    def hypocentre(
        self, latitude: str, longitude: str, depth: str, unit_km: float = 1
    ) -> Hypocentre | None:
        north, east, down = map(self.number, (latitude, longitude, depth))
        if north is None or east is None:
            return None
        return Hypocentre(north, east, None if down is None else down * unit_km)

    def whole(self, path: str) -> int:
        if not _WHOLE.fullmatch(text := self.required(path)):
            raise self.wrong(path, "a whole number")
        return int(text)

    def flag(self, path: str) -> bool:
        """A mark of a test that cannot be read must not pass for its absence."""
        text = self.text(path).lower()
        if text not in ("true", "1", "false", "0", ""):
            raise self.wrong(path, "true or false")
        return text in ("true", "1")

    def choice(self, path: str, choices: Mapping[str, _Choice]) -> _Choice:
        if (text := self.required(path)) not in choices:
            raise self.wrong(path, "one of " + ", ".join(choices))
        return choices[text]

    def time(self, path: str, zone: timezone = UTC) -> datetime:
        """`zone` is the issuer's, for a time that names none."""
        text = self.required(path).replace("/", "-").removesuffix("UTC")
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            raise self.wrong(path, "a time") from None
        offset = moment.utcoffset() or timedelta()
        is_odd = offset % timedelta(minutes=1) or abs(offset) > timedelta(hours=14)
        if is_odd or moment.year not in _YEARS or not _DATE_AND_TIME.match(text):
            raise self.wrong(path, "a time")
        return moment if moment.tzinfo else moment.replace(tzinfo=zone)

    def optional_time(self, path: str, zone: timezone = UTC) -> datetime | None:
        return self.time(path, zone) if self.text(path) else None

    def epoch_ms(self, path: str, zone: timezone) -> datetime:
        seconds = self.whole(path) / 1000
        if not 1e9 < seconds < 4e9:
            raise self.wrong(path, "a time in milliseconds since 1970")
        return datetime.fromtimestamp(seconds, zone)


class JsonFields(Fields):
    def __init__(self, value: Any) -> None:
        self.value = value

    def _find(self, path: str) -> Any:
        value = self.value
        for name in filter(None, path.split("/")):
            if value is not None and not isinstance(value, dict):
                raise AdrsError(f"it has no object where {path} should be")
            value = value.get(name) if value else None
        return value

    def has(self, *names: str) -> bool:
        return isinstance(self.value, dict) and all(name in self.value for name in names)

    def part(self, path: str) -> "JsonFields":
        return JsonFields(self._find(path))

    def text(self, path: str) -> str:
        value = self._find(path)
        if isinstance(value, (dict, list)):
            raise AdrsError(f"its {path} is not a single value")
        if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
            value = int(value)  # P2PQuake, for one, writes whole numbers with a point
        return "" if value is None else str(value).strip()

    def each(self, path: str) -> list[Self]:
        values = self._find(path)
        if values is not None and not isinstance(values, list):
            raise AdrsError(f"its {path} is not a list")
        return [type(self)(value) for value in values or ()]


class XmlFields(Fields):
    """Namespaces are ignored, and a path may end in `@attribute`."""

    def __init__(self, element: Element) -> None:
        self.element = element
        self.namespace, _, self.name = str(element.tag).removeprefix("{").rpartition("}")

    def _find(self, path: str) -> list[Element]:
        found = [self.element]
        for name in filter(None, path.split("/")):
            found = [child for parent in found for child in parent.iterchildren("{*}" + name)]
        return found

    def text(self, path: str) -> str:
        path, _, attribute = path.partition("@")
        for element in self._find(path):
            return ((element.get(attribute) if attribute else element.text) or "").strip()
        return ""

    def each(self, path: str) -> list[Self]:
        return [type(self)(element) for element in self._find(path)]
