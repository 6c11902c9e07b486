"""Writes an early warning as CAP 1.2 that every board, of any release, acts on rightly.

Each update has an identifier of its own, since boards tell versions of one identifier apart only
by whole seconds. It references the earlier ones, so one that arrives late is already ended.
"""

import re
from collections.abc import Iterable, Sequence
from datetime import timedelta
from xml.sax.saxutils import escape

from adrs.alert_xml import cap_time
from adrs.eew.record import EarlyWarning, Region, Severity, severity_of
from adrs_board.alerts.cap import MAX_REFERENCES, NAMESPACES
from adrs_board.alerts.meaning.vocabulary import load_vocabulary

REGION_GEOCODE = "JMA"
COAST_GEOCODE = "JMA_TSUNAMI"  # the same numbers mean other places
EARTHQUAKE_LIFETIME = timedelta(minutes=5)
TSUNAMI_LIFETIME = timedelta(hours=24)  # it stands until it is lifted

_STRONGEST_FIRST: tuple[Severity, ...] = ("Extreme", "Severe", "Moderate", "Minor", "Unknown")
_NOT_TEXT = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_LONGEST_NAME = 80
_HEADLINES = {
    "jma": ("ja-JP", "緊急地震速報"),
    "cwa": ("zh-TW", "地震速報"),
    "cenc": ("zh-CN", "地震预警"),
    "sichuan": ("zh-CN", "地震预警"),
}
_TSUNAMI_NAMES: dict[Severity, tuple[str, str]] = {
    "Extreme": ("Major Tsunami Warning", "大津波警報"),
    "Severe": ("Tsunami Warning", "津波警報"),
    "Moderate": ("Tsunami Advisory", "津波注意報"),
}


def to_cap(
    warning: EarlyWarning, one_station: bool = False, replaces: Iterable[int] | None = None
) -> bytes:
    """A one-station alarm becomes a Draft, which no board acts on, unless `one_station`.

    `replaces` are the serials to reference, for a caller that knows which ones a site has had.
    """
    references = _references(warning, replaces)
    is_draft = warning.one_station and warning.status == "Actual" and not one_station
    head = _tags(
        identifier=warning.identifier,
        sender=warning.sender,
        sent=cap_time(warning.issued),
        status="Draft" if is_draft else warning.status,
        msgType="Cancel" if warning.cancelled else "Update" if references else "Alert",
        scope="Public",
        references=references,
    )
    infos = "".join(_info(warning, *block) for block in _blocks(warning))
    declaration = '<?xml version="1.0" encoding="UTF-8"?>\n'
    return (
        f'{declaration}<alert xmlns="{NAMESPACES[0].decode()}">{head}\n{infos}</alert>\n'.encode()
    )


def _references(warning: EarlyWarning, serials: Iterable[int] | None) -> str:
    if warning.serial is None:
        names = [warning.identifier]  # its own earlier versions
    else:
        if serials is None:
            serials = range(warning.first_serial, warning.serial + warning.cancelled)
        names = [warning.identifier_of(serial) for serial in sorted(serials)[-MAX_REFERENCES:]]
    # When those were sent is not known here, and boards need only a time that is no earlier.
    sent = cap_time(warning.issued)
    return " ".join(f"{warning.sender},{name},{sent}" for name in names)


def _blocks(warning: EarlyWarning) -> list[tuple[Severity, list[Region]]]:
    """A block for each contour, or for the regions of each severity. The strongest is first."""
    if warning.cancelled:
        return [("Unknown", [])]
    if not warning.regions:
        strongest = warning.max_intensity if warning.hypocentre else None
        return [(severity_of(strongest, warning.scale), [])]
    regions = sorted(warning.regions, key=lambda region: -(region.intensity or 0))
    if regions[0].polygon:
        return [(region.severity, [region]) for region in regions]
    groups = [(each, [r for r in regions if r.severity == each]) for each in _STRONGEST_FIRST]
    return [group for group in groups if group[1]]


def _info(warning: EarlyWarning, severity: Severity, regions: Sequence[Region]) -> str:
    language, headline = _HEADLINES.get(warning.sender, ("en-US", "Earthquake early warning"))
    if warning.series == "tsunami":
        event, headline = _TSUNAMI_NAMES.get(severity, _TSUNAMI_NAMES["Severe"])
        lifetime, geocode, parameters = TSUNAMI_LIFETIME, COAST_GEOCODE, ""
    else:
        event, headline = "Earthquake Early Warning", _with_place(headline, _name(warning.place))
        lifetime, geocode = EARTHQUAKE_LIFETIME, REGION_GEOCODE
        parameters = _earthquake(warning) + "".join(map(_intensity, regions))
    head = _tags(
        language=language,
        category="Geo",
        event=event,
        urgency="Immediate",
        severity=severity,
        certainty="Possible" if warning.one_station else "Likely",
        expires=cap_time(warning.issued + lifetime),
        headline=headline,
    )
    return f"<info>{head}\n{parameters}{_areas(warning, regions, geocode)}</info>\n"


def _with_place(headline: str, place: str) -> str:
    """A name such as Teste-de-Buch or Over would pass for a test or an ending, and is left out."""
    vocabulary = load_vocabulary()
    whole = f"{headline} {place}".strip()
    return headline if vocabulary.marks.find(vocabulary.folder.words(whole.encode())) else whole


def _earthquake(warning: EarlyWarning) -> str:
    at, origin = warning.hypocentre, warning.origin_time
    issued_ms = round(warning.issued.timestamp() * 1000)
    values = {
        "EventID": warning.event_id,
        "EventSeries": None if warning.series == "forecast" else warning.series,
        "EventSerial": issued_ms if warning.serial is None else warning.serial,
        "EventOriginTime": origin and origin.isoformat(timespec="milliseconds"),
        "EventLatLon": at and _point(at.latitude, at.longitude) + " 0",
        "Depth": None if not at or at.depth_km is None else f"{at.depth_km:.1f} km",
        "Magnitude": None if warning.magnitude is None else f"{round(warning.magnitude, 2):g}",
        "MagnitudeType": None if warning.magnitude is None else warning.magnitude_type,
        "OneStation": "true" if warning.one_station else None,
        "AssumedHypocentre": "true" if warning.assumed_hypocentre else None,
        "Final": "true" if warning.final else None,
    }
    known = ((name, value) for name, value in values.items() if value is not None)
    return "".join(_pair("parameter", name, _name(str(value), 100)) for name, value in known)


def _intensity(region: Region) -> str:
    if region.intensity is None:
        return ""
    if region.polygon:
        return _pair("parameter", "AreaIntensity", f"{region.intensity:.1f}")
    # In the form of Taiwan's reports, which is the one that released boards read.
    figure = f"{int(region.intensity)}{'+' if region.intensity % 1 else ''}"
    value = f"{figure};;{REGION_GEOCODE};{_name(region.code or '')}"
    return _pair("parameter", "LocalMaxIntensity", value)


def _areas(warning: EarlyWarning, regions: Sequence[Region], geocode: str) -> str:
    areas = []
    if (at := warning.hypocentre) and not warning.cancelled:  # or it would cancel only there
        circle = _point(at.latitude, at.longitude) + " 0"
        areas.append(_tags(areaDesc=_name(warning.place) or "Epicentre", circle=circle))
    for region in regions:
        description = _tags(areaDesc=_name(region.name) or "Region")
        if region.polygon:
            ring = " ".join(_point(*corner) for corner in region.polygon)
            areas.append(description + _tags(polygon=ring))
        else:
            areas.append(description + _pair("geocode", geocode, _name(region.code or "")))
    return "".join(f"<area>{area}</area>\n" for area in areas)


def _point(latitude: float, longitude: float) -> str:
    return f"{latitude:.4f},{longitude:.4f}"


def _name(text: str, longest: int = _LONGEST_NAME) -> str:
    return _NOT_TEXT.sub(" ", text[:longest]).strip()


def _pair(kind: str, name: str, value: str) -> str:
    return f"<{kind}><valueName>{name}</valueName><value>{escape(value)}</value></{kind}>"


def _tags(**texts: str) -> str:
    return "".join(f"<{name}>{escape(text)}</{name}>" for name, text in texts.items() if text)
