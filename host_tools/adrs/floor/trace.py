"""A phone's readings over time, from the Sensory app's CSV or from rows in memory."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from itertools import islice
from pathlib import Path

import numpy as np

from adrs.errors import AdrsError
from adrs.floor.arrays import Flags, Floats, Indices, nearest
from adrs.floor.pressure import in_pascals, without_faults
from adrs.sheets import Sheet, column_name, read_parts

MAX_ROWS = 1_000_000
MAX_SECONDS = 7 * 86_400
MAX_BYTES = 256 << 20

_TIMES = ("created_at", "time", "timestamp")
_PRESSURES = ("baro_pressure", "pressure", "pressure_pa", "pressure_hpa", "pressure_kpa")
_ACCURACY = "gps_horizontal_accuracy"
_OPTIONAL = (
    "gps_vertical_accuracy", "gps_speed", "gps_latitude", "gps_longitude",
    "rssi_strength", "magnet_total",
)  # fmt: skip
_EXPECTED = f"{_PRESSURES[0]} and {_ACCURACY}"
_SENSORS = (
    ("pressure_pa",),
    ("horizontal_m", "vertical_m", "speed", "latitude", "longitude"),
    ("rssi",),
    ("magnet",),
)
_SLOWEST_SENSOR_S = 10
_LONGEST_GAP_S = 30
_MILLISECONDS_FROM = 1e11  # as seconds, that is the year 5138


@dataclass(frozen=True)
class Trace:
    """In order of time. NaN is no reading."""

    seconds: Floats  # since 1970, where the rows gave a date
    pressure_pa: Floats
    horizontal_m: Floats  # the accuracy that GPS claims
    vertical_m: Floats
    speed: Floats
    latitude: Floats
    longitude: Floats
    rssi: Floats
    magnet: Floats
    rows: Indices  # each reading's place among the rows given, strays left out
    strays: int = 0

    def __len__(self) -> int:
        return len(self.seconds)

    def each_second(self) -> tuple["Trace", Indices]:
        """At the 1 Hz that the models expect, and the second in which each reading falls.

        Long pauses are shortened, so that a phone that slept costs nothing.
        """
        clock = np.r_[0, np.cumsum(np.minimum(np.diff(self.seconds), _LONGEST_GAP_S))]
        places = np.rint(clock).astype(np.intp)
        ticks = np.arange(places[-1] + 1.0)
        picks = nearest(clock, ticks)
        series = {field.name: getattr(self, field.name)[picks] for field in fields(self)[:-1]}
        for names in _SENSORS:
            read = np.flatnonzero(~np.isnan(getattr(self, names[0])))
            if len(read) > 2 and np.median(np.diff(read)) > 1:  # it has rows, or a rate, of its own
                own = read[nearest(clock[read], ticks)]
                reach_s = np.clip(np.median(np.diff(clock[read])), 1, _SLOWEST_SENSOR_S)
                near = np.abs(clock[own] - ticks) <= reach_s
                series |= {n: np.where(near, getattr(self, n)[own], np.nan) for n in names}
        return replace(self, **series), places


def read_trace(path: Path) -> Trace:
    return _trace(*_table(_parts(path)))


def read_labelled(path: Path) -> tuple[Trace, Flags]:
    """With its `indoors` column, in the trace's order. Only training and scoring may use this."""
    table, strays = _table(_parts(path), "indoors")
    trace = _trace(table, strays)
    labels = table[~np.isnan(_seconds(table[:, 0])), -1][trace.rows]
    if not np.isin(labels, (0, 1)).all():
        raise AdrsError("needs 0 or 1 in every row of its indoors column")
    return trace, labels == 1


def trace_from_rows(rows: Iterable[Mapping[str, object]]) -> Trace:
    """Rows with the CSV's column names, and numbers, text, datetimes or None as values."""
    given = list(islice(rows, MAX_ROWS + 1))
    if not all(isinstance(row, Mapping) for row in given):
        raise AdrsError("has a row that does not give its values by name")
    wanted = {*_TIMES, *_PRESSURES, _ACCURACY, *_OPTIONAL}
    names = sorted({name for row in given for name in row if column_name(name) in wanted})
    columns = [column_name(name) for name in names]
    if not _is_header(columns):
        raise AdrsError(f"has no rows with {_EXPECTED}")
    cells = [[str(row.get(name)) for name in names] for row in given]
    return _trace(*_table([Sheet(columns, cells, list(range(1, len(cells) + 1)))]))


def _is_header(columns: list[str]) -> bool:
    return _ACCURACY in columns and any(name in columns for name in _PRESSURES)


def _parts(path: Path) -> Iterable[Sheet]:
    return read_parts(path, _is_header, _EXPECTED, lenient=True, limit=MAX_BYTES)


def _table(parts: Iterable[Sheet], *labels: str) -> tuple[Floats, int]:
    """A column for each series of a trace and for each label, and the count of stray rows."""
    tables: list[Floats] = []
    strays = count = 0
    for part in parts:
        if count + len(part) > MAX_ROWS:
            raise AdrsError(f"has more than {MAX_ROWS:,} rows")
        spare = _spare(len(part))
        time = next((name for name in _TIMES if name in part), None)
        pressure = next(name for name in _PRESSURES if name in part)
        columns = [part.times(time, True, spare) if time else np.arange(len(part)) + float(count)]
        for name in (pressure, _ACCURACY, *_OPTIONAL):
            absent = np.full(len(part), np.nan)
            columns.append(part.numbers(name, True, spare) if name in part else absent)
        columns += [part.numbers(name, True, spare) for name in labels]
        tables.append(np.column_stack(columns))
        count += len(part)
        strays += part.strays
    return np.concatenate(tables), strays


def _spare(rows: int) -> int:
    """How many rows may be unreadable by mishap. More than that is another format."""
    return max(rows // 10, min(3, rows // 2))


def _trace(table: Floats, strays: int) -> Trace:
    seconds = _seconds(table[:, 0])
    kept = np.flatnonzero(~np.isnan(seconds))
    strays += len(table) - len(kept)
    rows = np.argsort(seconds[kept], kind="stable")
    seconds, table = seconds[kept[rows]], table[kept[rows]]
    pressure, horizontal, vertical, speed, latitude, longitude, rssi, magnet = table[:, 1:9].T
    placed = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 180) & (horizontal > 0)
    placed &= ~((latitude == longitude) & np.isin(latitude, (0, -1)))
    return Trace(
        seconds,
        without_faults(seconds, in_pascals(pressure)),
        _within(horizontal, 0.001, 1e7),
        _within(vertical, 0.001, 1e7),
        _within(speed, 0, 500),
        np.where(placed, latitude, np.nan),
        np.where(placed, longitude, np.nan),
        _within(rssi, -200, -2),
        _within(magnet, 0.001, 1e6),
        rows,
        strays,
    )


def _within(values: Floats, least: float, most: float) -> Floats:
    return np.where((values >= least) & (values <= most), values, np.nan)


def _seconds(times: Floats) -> Floats:
    """NaN for the few rows from before the phone's clock was set."""
    if np.isnan(times).all():
        raise AdrsError("has no row with a time")
    seconds = times / 1000 if np.nanmedian(times) > _MILLISECONDS_FROM else times
    middle = np.nanquantile(seconds, 0.5, method="lower")
    far = np.abs(seconds - middle) > MAX_SECONDS
    near = seconds[~far & ~np.isnan(seconds)]
    if far.sum() > _spare(len(far)) or np.ptp(near) > MAX_SECONDS:
        raise AdrsError(f"spans more than {MAX_SECONDS // 86_400} days")
    if abs(middle) > _MILLISECONDS_FROM:
        raise AdrsError("has times that are neither seconds nor milliseconds")
    if len(near) > 10 and not (near % 60).any() and (np.diff(near) == 0).mean() > 0.5:
        raise AdrsError("has times without seconds, as spreadsheets save them; use the original")
    return np.where(far, np.nan, seconds)


def trace_files(paths: Iterable[Path]) -> list[Path]:
    """The paths, with each folder replaced by the CSV files in it."""
    files = []
    for path in paths:
        if not path.is_dir():
            files.append(path)
            continue
        names = (name for name in sorted(os.listdir(path)) if not name.startswith("."))
        inside = [path / name for name in names if name.lower().endswith((".csv", ".csv.gz"))]
        if not inside:
            raise AdrsError(f"{path}: has no CSV file")
        files += inside
    return files
