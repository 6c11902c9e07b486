"""A building as a file: a surveyed table, or the heights that `adrs floor cluster` kept."""

import json
from pathlib import Path

from adrs.errors import AdrsError, naming
from adrs.files import decode, marked_encoding, read_bytes, replace
from adrs.floor.buildings import Survey, read_survey
from adrs.floor.clusters import LearnedBuilding, learn_building

FORMAT, VERSION = "adrs-floor-building", 1
MAX_BYTES = 4 << 20


def save_building(path: Path, building: LearnedBuilding) -> None:
    stored = {"format": FORMAT, "version": VERSION, "heights_m": building.heights_m.tolist()}
    replace(path, json.dumps(stored).encode() + b"\n")


def load_building(path: Path, entry_floor: str | None = None) -> Survey | LearnedBuilding:
    with naming(path):
        content = read_bytes(path, MAX_BYTES)
        encoding = marked_encoding(content) or "utf-8"
        if not content.decode(encoding, "replace").lstrip().startswith("{"):
            return read_survey(path, entry_floor)
        if entry_floor is not None:
            raise AdrsError("has learned heights, with no floor names for --entry-floor")
        return learn_building(_heights(decode(content, encoding)))


def _heights(text: str) -> list[float]:
    try:
        stored = json.loads(text)
        if stored["format"] == FORMAT and stored["version"] != VERSION:
            raise AdrsError(f"is version {stored['version']}, and this ADRS reads {VERSION}")
        if stored["format"] == FORMAT and isinstance(stored["heights_m"], list):
            return [float(height) for height in stored["heights_m"]]
    except (KeyError, TypeError, ValueError, OverflowError, RecursionError):
        pass
    raise AdrsError("is not a building from `adrs floor cluster`")
