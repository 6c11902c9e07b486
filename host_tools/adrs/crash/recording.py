"""Reads a recording from a file, part by part."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from adrs.crash import bundles, units
from adrs.crash.columns import EXPECTED, Columns, find_columns
from adrs.crash.sampling import DESIGN_HZ, MAX_G, check_rate
from adrs.crash.trace import Floats, G, Trace
from adrs.errors import AdrsError
from adrs.sheets import Sheet, read_parts

_DISORDER_S = 0.5  # samples may arrive this late
_GAP_S = 0.07  # long enough to hide a short crash
_WARMING_UP = 5  # rows of zeros
_PER_SECOND_SINCE_1970 = {1e17: 1e9, 1e14: 1e6, 1e11: 1e3}

_Part = tuple[Columns, Floats, Floats]


class Recording:
    """Iterate over it for its parts. What is known about it is complete after the last."""

    def __init__(self, path: Path, unit: str | None = None) -> None:
        self.path, self.unit = path, unit
        self.hertz = self.seconds = self._missing_s = 0.0
        self._blank_rows = self._late_rows = 0
        self._starts_with_zeros = False
        self.has_gravity = True

    def __iter__(self) -> Iterator[Trace]:
        try:
            with bundles.tables(self.path) as (table, gravity):
                yield from self._traces(table, gravity)
        except OSError as error:
            raise AdrsError(f"cannot be read: {error.strerror}") from error

    @property
    def warnings(self) -> list[str]:
        found = {
            "it has no gravity, so drops are harder to tell from crashes; "
            "record with gravity, or give the app's whole export": not self.has_gravity,
            f"at {self.hertz:.0f} samples a second, a crash can be missed": self.hertz < DESIGN_HZ,
            f"rows left out for a missing value: {self._blank_rows}": self._blank_rows,
            f"rows out of order: {self._late_rows}; if its clock was set back, a crash among "
            "them can be missed": self._late_rows,
            "it begins with rows of zeros, which are read as a fall": self._starts_with_zeros,
            f"it has gaps of {self._missing_s:.1f} s in all": self._missing_s,
        }
        return [text for text, holds in found.items() if holds]

    def _traces(self, table: Path, gravity: Path | None) -> Iterator[Trace]:
        parts = self._parts(table)
        if not (first := next(parts, None)):
            raise AdrsError("has no row with a time and all three axes")
        if gravity and first[0].from_sensor_logger:
            parts = _summed(chain([first], parts), self._parts(gravity))
            first = next(parts)
        columns, t, values = first
        self.hertz, start, last = check_rate(t), t[0], t[0]
        one_g = units.ONE_G[self._settle_unit(columns, values)]
        self.has_gravity = not columns.linear and units.shows_gravity(t, values / one_g)
        self._starts_with_zeros = self.has_gravity and not values[:_WARMING_UP].any()
        for _, t, values in chain([first], parts):
            intervals = np.diff(t, prepend=last)
            self._missing_s += float(intervals[intervals > _GAP_S].sum())
            self.seconds, last = float(t[-1] - start), t[-1]
            yield Trace(t, values / one_g, self.has_gravity)

    def _settle_unit(self, columns: Columns, values: Floats) -> str:
        units.check_level(values)
        if unit := self.unit or columns.unit:
            units.check_unit(values, unit)
        elif not (unit := units.infer_unit(values)):
            if not columns.from_sensor_logger:
                raise AdrsError(
                    "shows no gravity to tell its unit by; give --unit g or --unit m/s2"
                )
            unit = "m/s2"
        self.unit = unit
        return unit

    def _parts(self, table: Path) -> Iterator[_Part]:
        """Without blank rows and repeated times, and in order."""
        last = -np.inf
        sheets = read_parts(
            table, lambda header: bool(find_columns(header)), EXPECTED, limit=bundles.MAX_BYTES
        )
        for sheet in sheets:
            columns = find_columns(sheet.columns)
            assert columns
            t, values = _seconds(sheet, columns), _axes(sheet, columns)
            behind = np.fmax.accumulate(np.append(last, t))[1:] - t
            if (late := behind > _DISORDER_S).any():
                raise sheet.refuse(int(late.argmax()), columns.time, "goes back in time")
            self._late_rows += int((behind > 0).sum())
            whole = np.isfinite(t) & np.isfinite(values).all(axis=1)
            self._blank_rows += int((~whole).sum())
            rows = np.flatnonzero(whole & (t > last))
            t, order = np.unique(t[rows], return_index=True)
            if len(t):
                last = t[-1]
                yield columns, t, values[rows[order]]


def _seconds(sheet: Sheet, columns: Columns) -> Floats:
    try:
        t = sheet.numbers(columns.time, blanks=True) * columns.seconds
    except AdrsError:
        if ":" not in "".join(sheet.texts(columns.time, blanks=True)):
            raise
        return sheet.times(columns.time, blanks=True)
    first = t[np.isfinite(t).argmax()]
    t /= next((per for least, per in _PER_SECOND_SINCE_1970.items() if first > least), 1)
    if (wild := np.abs(t) > 1e11).any():
        raise sheet.refuse(int(wild.argmax()), columns.time, "is too large for a time")
    return t


def _axes(sheet: Sheet, columns: Columns) -> Floats:
    values = np.column_stack([sheet.numbers(axis, blanks=True) for axis in columns.axes])
    if len(wild := np.argwhere(np.abs(values) > MAX_G * G)):
        row, axis = wild[0]
        raise sheet.refuse(row, columns.axes[axis], "is too large for an acceleration")
    return values


def _summed(parts: Iterator[_Part], gravity: Iterator[_Part]) -> Iterator[_Part]:
    """On iOS, Sensor Logger keeps gravity in a table of its own."""
    known = Trace(np.empty(0), np.empty((0, 3)))
    for columns, t, values in parts:
        while (not len(known) or known.t[-1] < t[-1]) and (more := next(gravity, None)):
            known = known[max(0, int(np.searchsorted(known.t, t[0])) - 1) :] + Trace(*more[1:])
        if not len(known):
            raise AdrsError("has an empty table of gravity")
        pull = np.column_stack([np.interp(t, known.t, axis) for axis in known.g.T])
        yield columns, t, values + pull
