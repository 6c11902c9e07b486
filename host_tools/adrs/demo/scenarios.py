"""Made-up alerts for the example building."""

from typing import Any

from adrs.alert.compose import Draft
from adrs.site.folder import Site

_WARNING = {
    "event": "Earthquake",
    "headline": "Earthquake early warning (made up for this demo)",
    "instruction": "Drop, cover and hold on.",
    "parameters": [("Magnitude", "6.8"), ("Depth", "12 km"), ("EventLatLon", "23.78,121.70 0")],
}
_TREMOR = {
    "event": "Earthquake",
    "severity": "Minor",
    "urgency": "Past",
    "parameters": [("Magnitude", "3.4"), ("EventLatLon", "23.90,121.55 0")],
}

SCENARIOS: dict[str, dict[str, Any]] = {
    "Earthquake": _WARNING,
    "Tsunami": {"event": "Tsunami"},
    "Flood": {"event": "Flash flood", "category": "Met"},
    "Tornado": {"event": "Tornado", "category": "Met"},
    "Landslide": {"event": "Landslide"},
    "Volcanic ash": {"event": "Volcanic ash", "severity": "Moderate"},
    "Small tremor": _TREMOR,
    "Exercise": _WARNING | {"status": "Exercise"},
    "Unlisted sender": _WARNING | {"sender": "stranger@example.com"},
}


def draft(site: Site, scenario: str) -> Draft:
    place = site.file.site
    circle = f"{place.latitude},{place.longitude} 40"
    fields: dict[str, Any] = {"sender": "drill@example.org", "circles": [circle]}
    return Draft(**fields | SCENARIOS[scenario])
