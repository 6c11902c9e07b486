"""Tells a message's format from its content, and reads it."""

import codecs
import re
from collections.abc import Container
from contextlib import suppress

from adrs import files
from adrs.eew import dmdata, exptech, jma, p2pquake, seiscomp, shakealert, wolfx
from adrs.eew.cap import to_cap
from adrs.eew.fields import Fields, JsonFields, XmlFields, check_size, load_json, load_xml
from adrs.eew.record import EarlyWarning, NotAWarning
from adrs.errors import AdrsError

_XML = {"jma": jma, "shakealert": shakealert, "seiscomp": seiscomp}
_JSON = {"dmdata": dmdata, "p2pquake": p2pquake, "wolfx": wolfx, "exptech": exptech}
# CAP can be large, and is not parsed only to find that it is CAP.
_ROOT = re.compile(
    rb"(?:\s|<\?.*?\?>|<!--.*?-->)*+<(?:[\w.-]+:)?(?:Report|event_message|system_status|quakeml|hb)\b",
    re.DOTALL,
)
_ALERT = re.compile(rb"<(?:[\w.-]{1,64}:)?alert[\s>]")


def in_utf8(data: bytes) -> bytes:
    """Of JSON. XML says its own encoding, which its parser heeds."""
    encoding = files.marked_encoding(data)
    return files.decode(data, encoding).encode(errors="replace") if encoding else data


def is_json(data: bytes) -> bool:
    return _start(data).lstrip().startswith((b"{", b"["))


def _start(data: bytes) -> bytes:
    """Enough to tell its syntax and its root by, also in UTF-16."""
    start = data[:4096].replace(b"\0", b"")
    for mark in (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        start = start.removeprefix(mark)
    return start


def load(data: bytes) -> Fields:
    check_size(data)
    if not _start(data).lstrip().startswith((b"<", b"{", b"[")):
        raise AdrsError("it is neither XML nor JSON" if data.strip() else "it is empty")
    return load_json(in_utf8(data)) if is_json(data) else load_xml(data)


def messages_in(loaded: Fields) -> list[Fields]:
    is_list = isinstance(loaded, JsonFields) and isinstance(loaded.value, list)
    return loaded.each("") if is_list else [loaded]


def _format(message: Fields) -> str | None:
    modules = _XML if isinstance(message, XmlFields) else _JSON
    return next((name for name, module in modules.items() if module.recognises(message)), None)


def format_of(data: bytes) -> str | None:
    """The service whose format it is in. None for what is unknown or broken, and for plain CAP."""
    with suppress(AdrsError):
        return next(filter(None, map(_format, messages_in(load(data)))), None)
    return None


def read_message(message: Fields, formats: Container[str] | None = None) -> EarlyWarning:
    """With `formats`, any other is refused."""
    name = _format(message)
    if not (name or formats) and isinstance(message, JsonFields) and _is_report(message):
        raise NotAWarning("it is a report in GeoJSON, which comes minutes after the shaking")
    if name is None:
        raise AdrsError("it is in none of the early-warning formats that are known")
    if formats is not None and name not in formats:
        raise AdrsError(f"it is in the format of {name}, which this service does not send")
    warning: EarlyWarning = (_XML | _JSON)[name].read(message)
    return warning


def _is_report(message: JsonFields) -> bool:
    """The USGS's or the EMSC's."""
    return message.has("geometry") or message.has("features") or message.has("action", "data")


def read(data: bytes) -> EarlyWarning:
    """Raises AdrsError with the reason, and its kind NotAWarning if the message is sound."""
    messages = messages_in(load(data))
    if not messages:
        raise NotAWarning("it is an empty list")
    if len(messages) > 1:
        raise AdrsError(f"it holds {len(messages)} messages; give them one at a time")
    return read_message(messages[0])


def is_early_warning(data: bytes) -> bool:
    """Whether it is for `read` and not for a reader of CAP, which takes SeisComP's CAP too."""
    return is_json(data) or bool(_ROOT.match(_start(data)))


def as_cap(data: bytes, one_station: bool = False) -> bytes:
    """CAP comes back unchanged, also in an envelope, and so does XML with an unknown root."""
    if not is_early_warning(data) or _is_envelope(data):
        return data
    return to_cap(read(data), one_station)


def _is_envelope(data: bytes) -> bool:
    """One around a CAP alert may have the same name as a service's root, such as `Report`."""
    return not is_json(data) and bool(_ALERT.search(data)) and format_of(data) is None
