"""How hard each floor shook, from the status of the boards that were read."""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from adrs import files
from adrs.errors import AdrsError, naming
from adrs_board.shaking.scale import jma_class

KEPT_SHAKING = "shaking.json"
_MAX_KEPT_BYTES = 1 << 20


class Shaken(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    floor: int
    intensity: float
    confirmed: bool = True  # by another board; otherwise it may have been a knock


class _Kept(BaseModel):
    format: Literal[1]
    floors: list[Shaken]


def reported_in(statuses: Iterable[Mapping[str, Any]]) -> list[Shaken]:
    """A board also tells what the others said, which may since have died."""
    found = []
    for status in statuses:
        with suppress(KeyError, TypeError, AttributeError, ValueError):
            own = status["shaking"]
            for report in (own | {"floor": status["floor"]}, *own["others"].values()):
                if report["intensity"] is not None:
                    confirmed = report.get("confirmed") is not False
                    found.append(Shaken.model_validate(report | {"confirmed": confirmed}))
    return found


def strongest(reports: Iterable[Shaken]) -> list[Shaken]:
    """Of each floor."""
    ranked = sorted(reports, key=lambda report: (report.intensity, report.confirmed))
    return list({report.floor: report for report in ranked}.values())


def in_words(reports: Iterable[Shaken]) -> dict[int, str]:
    return {
        report.floor: jma_class(report.intensity) + ("" if report.confirmed else " (unconfirmed)")
        for report in strongest(reports)
    }


def shaking_by_floor(statuses: Iterable[Mapping[str, Any]]) -> dict[int, str]:
    return in_words(reported_in(statuses))


def kept_shaking(folder: Path) -> list[Shaken]:
    """What earlier runs of `adrs collect` have left there."""
    path = folder / KEPT_SHAKING
    if not path.exists():
        return []
    with naming(path):
        try:
            return _Kept.model_validate_json(files.read_bytes(path, _MAX_KEPT_BYTES)).floors
        except ValueError:
            raise AdrsError("it is damaged, or was written by a newer ADRS") from None


def keep_shaking(reports: Iterable[Shaken], folder: Path) -> None:
    if floors := strongest(reports):
        kept = _Kept(format=1, floors=floors).model_dump()
        files.replace(folder / KEPT_SHAKING, json.dumps(kept).encode() + b"\n")
