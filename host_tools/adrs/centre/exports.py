"""Reports for spreadsheets and maps."""

import json
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from adrs.responder.tables import spreadsheet

Report = dict[str, Any]

_COLUMNS = (
    "number", "status", "state", "category", "site", "floor", "floor_label", "floor_source", "text",
    "people", "name", "contact", "latitude", "longitude", "radius_m", "region", "source", "origin",
    "sent_utc", "received_utc", "replies", "id",
)  # fmt: skip


def _utc(moment: float | None) -> str | None:
    return (
        None
        if not moment or moment < 0
        else f"{datetime.fromtimestamp(moment, UTC):%Y-%m-%d %H:%M:%S}"
    )


def _as_csv(reports: Sequence[Report]) -> bytes:
    rows = (
        report
        | {"sent_utc": _utc(report["sent"]), "received_utc": _utc(report["received"])}
        | {"replies": "\n".join(note["text"] for note in report["notes"] if note["text"])}
        for report in reports
    )
    return spreadsheet(_COLUMNS, rows)


def _as_geojson(reports: Sequence[Report]) -> bytes:
    features = []
    for report in reports:
        point = {"type": "Point", "coordinates": [report["longitude"], report["latitude"]]}
        geometry = None if report["latitude"] is None else point
        features.append({"type": "Feature", "geometry": geometry, "properties": report})
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


FORMATS = {"csv": (_as_csv, "text/csv"), "geojson": (_as_geojson, "application/geo+json")}
