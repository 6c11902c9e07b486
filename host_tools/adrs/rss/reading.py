"""Reads reports and surveys: a row per reading, or a row per scan as in UJIIndoorLoc."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from adrs.errors import AdrsError
from adrs.rss.arrays import Floats, Ints, firsts, numbered
from adrs.rss.columns import read_floors, read_positions, refuse_any
from adrs.rss.frame import Positions
from adrs.rss.reports import (
    BSSID,
    MAX_HEARD,
    NOT_HEARD,
    STRONGEST_DBM,
    WEAKEST_DBM,
    Reports,
    Survey,
    in_seconds,
    level_table,
    transmitter_name,
)
from adrs.sheets import Sheet, read_parts

MAX_REPORTS = 500_000
MAX_READINGS = 5_000_000
MAX_NAME = 200
MAX_SCAN_S = 60  # between the rows of one report

_LONG = ("report", "transmitter", "dbm")
_ACCESS_POINT = re.compile(rf"(wap|mac)\d+|{BSSID.pattern}")
_YES_OR_NO = {"1": 1, "true": 1, "yes": 1, "0": 0, "false": 0, "no": 0, "": np.nan}


def read_reports(path: Path) -> Reports:
    """Never looks at a position or a label."""
    table = _Table()
    for sheet in _sheets(path):
        table.add(sheet)
    return table.reports()


def read_survey(path: Path) -> Survey:
    table, owners, labels = _Table(), [], []
    lines: list[int] = []
    people: list[tuple[str, str]] = []
    for sheet in _sheets(path):
        owners.append(table.add(sheet))
        positions = read_positions(sheet, mercator="dbm" not in sheet)
        labels.append(np.column_stack([positions.points, read_floors(sheet), _indoors(sheet)]))
        lines += sheet.lines
        people += zip(_texts(sheet, "userid"), _texts(sheet, "phoneid"), strict=True)
    reports, owner, label = table.reports(), np.concatenate(owners), np.concatenate(labels)
    first = firsts(owner)
    differs = ~np.isclose(label, label[first][owner], rtol=0, atol=1e-6, equal_nan=True).all(axis=1)
    if differs.any():
        row = int(differs.argmax())
        raise AdrsError(
            f'line {lines[row]} puts report "{reports.ids[owner[row]]}" somewhere else than line '
            f"{lines[first[owner[row]]]} does; give each report its own name"
        )
    floors, indoors = label[first, 2:].T
    trips = numbered(np.array(reports.sessions), *np.array([people[row] for row in first]).T)
    return Survey(reports, Positions(label[first, :2], positions.on_earth), floors, indoors, trips)


def _sheets(path: Path) -> Iterator[Sheet]:
    def is_header(columns: list[str]) -> bool:
        return len(set(_LONG) & set(columns)) >= 2 or len(_access_points(columns)) >= 2

    expected = "report, transmitter and dbm, or a column per access point (WAP001, or its BSSID)"
    return read_parts(path, is_header, expected)


def _access_points(columns: list[str]) -> list[str]:
    return [column for column in columns if _ACCESS_POINT.fullmatch(column)]


def _names(sheet: Sheet, column: str, blanks: bool = False) -> list[str]:
    texts = sheet.texts(column, blanks)
    too_long = np.array([len(text) > MAX_NAME for text in texts])
    refuse_any(sheet, column, too_long, f"is longer than {MAX_NAME} characters")
    return texts


def _texts(sheet: Sheet, column: str) -> list[str]:
    return _names(sheet, column, blanks=True) if column in sheet else [""] * len(sheet)


def _indoors(sheet: Sheet) -> Floats:
    values = np.array([_YES_OR_NO.get(text.lower(), -1) for text in _texts(sheet, "indoors")])
    refuse_any(sheet, "indoors", values == -1, "is not 1 or 0")
    return values


def _levels(sheet: Sheet, column: str) -> Floats:
    """NaN where nothing was heard."""
    dbm = sheet.numbers(column, blanks=True)
    dbm[np.isin(dbm, NOT_HEARD)] = np.nan
    problem = f"is not a level from {WEAKEST_DBM} to {STRONGEST_DBM} dBm, such as -85"
    refuse_any(sheet, column, (dbm < WEAKEST_DBM) | (dbm > STRONGEST_DBM), problem)
    return dbm


class _Table:
    """Gathers a file's parts."""

    def __init__(self) -> None:
        self._reports: dict[tuple[str, str], int] = {}
        self._names: dict[str, int] = {}
        self._times: list[tuple[Ints, Floats]] = []
        self._readings: list[tuple[Ints, Ints, Floats]] = []

    def add(self, sheet: Sheet) -> Ints:
        """Gives the report that each row belongs to."""
        wide = [] if "dbm" in sheet else _access_points(sheet.columns)
        if wide and "report" not in sheet:
            ids = [str(len(self._reports) + row + 1) for row in range(len(sheet))]
        else:
            ids = _names(sheet, "report")
        keys = zip(_texts(sheet, "session"), ids, strict=True)
        owners = np.array([self._reports.setdefault(key, len(self._reports)) for key in keys])
        times = sheet.times("time", blanks=True) if "time" in sheet else np.full(len(ids), np.nan)
        self._times.append((owners, in_seconds(times)))
        if wide:
            dbm = np.column_stack([_levels(sheet, column) for column in wide])
            rows, columns = np.nonzero(~np.isnan(dbm))
            self._readings.append((owners[rows], self._number(wide)[columns], dbm[rows, columns]))
        else:
            levels = _levels(sheet, "dbm")
            heard = ~np.isnan(levels)
            names = _names(sheet, "transmitter", blanks=True)
            refuse_any(sheet, "transmitter", heard & [not name for name in names], "is empty")
            self._readings.append((owners[heard], self._number(names)[heard], levels[heard]))
        if len(self._reports) > MAX_REPORTS:
            raise AdrsError(f"has more than {MAX_REPORTS:,} reports")
        if sum(len(rows) for rows, _, _ in self._readings) > MAX_READINGS:
            raise AdrsError(f"has more than {MAX_READINGS:,} readings")
        return owners

    def _number(self, names: list[str]) -> Ints:
        known = self._names
        return np.array([known.setdefault(transmitter_name(name), len(known)) for name in names])

    def reports(self) -> Reports:
        rows, columns, dbm = map(np.concatenate, zip(*self._readings, strict=True))
        times, ends = np.full((2, len(self._reports)), np.nan)
        for owners, values in self._times:
            np.fmin.at(times, owners, values)
            np.fmax.at(ends, owners, values)
        levels = level_table(rows, columns, dbm, (len(self._reports), len(self._names)))
        sessions, ids = map(list, zip(*self._reports, strict=True))
        if (reused := ends - times > MAX_SCAN_S).any():
            raise AdrsError(
                f'report "{ids[reused.argmax()]}" has rows more than {MAX_SCAN_S} s apart; give '
                "each report its own name, or each caller a session"
            )
        if (crowded := np.diff(levels.indptr) > MAX_HEARD).any():
            raise AdrsError(
                f'report "{ids[crowded.argmax()]}" names more than {MAX_HEARD:,} transmitters'
            )
        return Reports(ids, list(self._names), levels, sessions, times)
