"""Reads a list of transmitters: our own layout, OpenCelliD's or SODIndoorLoc's."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np

from adrs.errors import AdrsError
from adrs.rss.arrays import Floats, lengths
from adrs.rss.columns import bounded, first_of, read_floors, read_positions
from adrs.rss.frame import Frame, Positions
from adrs.rss.reports import transmitter_name
from adrs.sheets import Sheet, read_parts

MAX_LISTED = 100_000

_OPENCELLID = ["radio", "mcc", "net", "area", "cell", "unit", "lon", "lat"]
_OPENCELLID_WIDTH = 14
_FURTHEST_CELL_M = 100_000  # from the middle of the survey
_RADIOS = {"gsm", "umts", "lte", "nr", "cdma", "nbiot"}
_NAME_COLUMNS = ("transmitter", "attribute_2.4", "attribute_5")
_AS_HYPHENS = str.maketrans(":_/", "---")


@dataclass(frozen=True)
class Listing:
    names: list[str]
    positions: Positions
    details: Floats  # floor, power in dBm, azimuth in degrees, frequency in MHz; NaN if not given


def read_transmitters(path: Path, surveyed: list[str], frame: Frame) -> Listing:
    """Of OpenCelliD's many cells it keeps, for each that the survey names, the nearest."""
    found: dict[str, Floats] = {}
    nearest_m: dict[str, float] = {}
    for sheet in read_parts(path, _is_header, "transmitter, latitude and longitude"):
        if named := first_of(sheet, *_NAME_COLUMNS):
            rows = _named_rows(sheet)
        else:
            sheet = _with_header(sheet)
            rows = _cell_rows(sheet, surveyed)
        positions = read_positions(sheet, blanks=True)
        table = np.column_stack([positions.points, _details(sheet)])
        for name, row in rows:
            if np.isnan(table[row, :2]).any():
                continue
            if not named:  # other areas and networks use the same numbers
                away = lengths(frame.metres(replace(positions, points=table[[row], :2])))[0]
                if away < nearest_m.get(name, _FURTHEST_CELL_M):
                    found[name], nearest_m[name] = table[row], away
            elif not np.allclose(found.setdefault(name, table[row])[:2], table[row, :2], 0, 0.01):
                raise AdrsError(f'line {sheet.lines[row]} puts "{name}" in a second place')
        if len(found) > MAX_LISTED:
            raise AdrsError(f"lists more than {MAX_LISTED:,} transmitters")
    if found.keys().isdisjoint(surveyed):
        raise AdrsError(
            f'places none of the survey\'s transmitters near it, such as "{surveyed[0]}"'
        )
    values = np.array(list(found.values()))
    return Listing(list(found), replace(positions, points=values[:, :2]), values[:, 2:])


def _is_header(columns: list[str]) -> bool:
    return bool(
        set(columns) & set(_NAME_COLUMNS)
        or {"mcc", "net", "area", "cell"} <= set(columns)
        or (len(columns) == _OPENCELLID_WIDTH and columns[0] in _RADIOS)
    )


def _with_header(sheet: Sheet) -> Sheet:
    """OpenCelliD's files for one country may have none, so the first cell was taken for it."""
    if "cell" in sheet:
        return sheet
    first = [cell.replace("_", "-") for cell in sheet.columns]
    return Sheet(_OPENCELLID, [first, *sheet.rows], [1, *sheet.lines])


def _named_rows(sheet: Sheet) -> Iterator[tuple[str, int]]:
    columns = [sheet.texts(name, name != "transmitter") for name in _NAME_COLUMNS if name in sheet]
    for row, name in chain(*map(enumerate, columns)):
        if name:
            yield transmitter_name(name), row


def _cell_rows(sheet: Sheet, surveyed: list[str]) -> Iterator[tuple[str, int]]:
    """A survey may call a cell MCC-NET-AREA-CELL, AREA-CELL or CELL."""
    wanted = {name.translate(_AS_HYPHENS): name for name in surveyed}
    # Networks are written 01 as often as 1.
    wanted = {"-".join(p.lstrip("0") or "0" for p in k.split("-")): v for k, v in wanted.items()}
    parts = zip(*(sheet.texts(column) for column in ("mcc", "net", "area", "cell")), strict=True)
    for row, (mcc, net, area, cell) in enumerate(parts):
        for key in (f"{mcc}-{net}-{area}-{cell}", f"{area}-{cell}", cell):
            if key in wanted:
                yield wanted[key], row


def _details(sheet: Sheet) -> Floats:
    power = bounded(sheet, first_of(sheet, "power", "power_dbm"), -50, 100)
    azimuth = bounded(sheet, first_of(sheet, "azimuth", "azimuth_deg"), -360, 360)
    frequency = bounded(sheet, first_of(sheet, "frequency", "frequency_mhz"), 1, 1e11)
    megahertz = np.where(frequency > 1e6, frequency / 1e6, frequency)
    return np.column_stack([read_floors(sheet), power, azimuth, megahertz])
