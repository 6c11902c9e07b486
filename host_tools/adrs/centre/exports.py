"""Reports and cases for spreadsheets and maps."""

import json
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from functools import partial
from typing import Any

from adrs.responder.tables import spreadsheet

Report = dict[str, Any]
Formats = dict[str, tuple[Callable[[Sequence[Report]], bytes], str]]  # with their media types

_COLUMNS = (
    "number", "status", "state", "category", "site", "floor", "floor_label", "floor_source", "text",
    "people", "name", "contact", "latitude", "longitude", "radius_m", "region", "source", "origin",
    "sent_utc", "received_utc", "replies",
)  # fmt: skip
_AS_TYPED = ("case", "period", "people_text", "floor_text", "board_floor", "position_text")
_REPORT_COLUMNS = (*_COLUMNS, "id", *_AS_TYPED, "latest")
_CASE_COLUMNS = (*_COLUMNS, *_AS_TYPED, "kind", "open", "disputed")


def _utc(moment: float | None) -> str | None:
    return (
        None
        if not moment or moment < 0
        else f"{datetime.fromtimestamp(moment, UTC):%Y-%m-%d %H:%M:%S}"
    )


def _texts(written: Sequence[Report]) -> str:
    return "\n".join(one["text"] for one in written if one["text"])


def _as_csv(columns: Sequence[str], reports: Sequence[Report]) -> bytes:
    rows = (
        dict.fromkeys(columns)
        | report
        | {"sent_utc": _utc(report["sent"]), "received_utc": _utc(report["received"])}
        | {"replies": _texts(report["notes"])}
        for report in reports
    )
    return spreadsheet(columns, rows)


def _cases_as_csv(cases: Sequence[Report]) -> bytes:
    return _as_csv(_CASE_COLUMNS, [case | {"text": _texts(case["messages"])} for case in cases])


def _as_geojson(reports: Sequence[Report]) -> bytes:
    features = []
    for report in reports:
        point = {"type": "Point", "coordinates": [report["longitude"], report["latitude"]]}
        geometry = None if report["latitude"] is None else point
        features.append({"type": "Feature", "geometry": geometry, "properties": report})
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


FORMATS: Formats = {
    "csv": (partial(_as_csv, _REPORT_COLUMNS), "text/csv"),
    "geojson": (_as_geojson, "application/geo+json"),
}
CASE_FORMATS = FORMATS | {"csv": (_cases_as_csv, "text/csv")}
