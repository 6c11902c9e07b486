"""Files of `t,x,y,z`, and what an accelerometer would have made of them."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from adrs.errors import AdrsError
from adrs.shaking.sensors import Part
from adrs.shaking.simulated import RATE_HZ, GroundMotion
from adrs.sheets import Sheet, read_parts
from adrs_board.shaking.vectors import GRAVITY_GAL

Numbers = NDArray[np.float64]

MAX_SECONDS = 3600
MAX_ROWS = 2_000_000
MIN_RATE_HZ = 20
MAX_GAP_S = 30
REST_BEFORE_S, REST_AFTER_S = 5, 3
_MAX_GAL = 1e6
_SIMULATED_BANDWIDTH_HZ = 18
_COLUMNS = {"t": r"(t|time)(_?[(\[]?s[)\]]?)?"} | {
    axis: axis + r"(_?[(\[]?m[/_]?s\^?[2²][)\]]?)?" for axis in "xyz"
}


@dataclass(frozen=True)
class Record:
    times: Numbers  # seconds
    gal: Numbers  # a row for each, with gravity if the file has it

    def rest(self, at_start: bool = True) -> Numbers:
        """What the sensor reads when it is still, judged from five seconds at one end."""
        since = np.abs(self.times - self.times[0 if at_start else -1])
        return np.asarray(self.gal[since <= 5].mean(axis=0))

    def has_gravity(self) -> bool:
        return bool(np.linalg.norm(self.gal.mean(axis=0)) > GRAVITY_GAL / 2)


def record_of(rows: list[tuple[float, float, float, float]]) -> Record:
    """From seconds and m/s². It refuses what `read_record` would refuse in a file of these rows."""
    return _checked(np.column_stack([rows, np.arange(len(rows)) + 2]))


def _find(columns: list[str], name: str) -> str | None:
    return next((column for column in columns if re.fullmatch(_COLUMNS[name], column)), None)


def _table(sheet: Sheet) -> Numbers:
    time, *axes = (str(_find(sheet.columns, name)) for name in _COLUMNS)
    dated = sheet.table is None and ":" in "".join(sheet.texts(time, blanks=True))
    return np.column_stack(
        [
            sheet.times(time) if dated else sheet.numbers(time),
            *map(sheet.numbers, axes),
            sheet.lines,
        ]
    )


def read_record(path: Path) -> Record:
    """The error does not name the file."""
    tables: list[Numbers] = []
    expected = "t, x, y and z, in seconds and m/s²"
    for sheet in read_parts(
        path, lambda columns: all(_find(columns, name) for name in _COLUMNS), expected
    ):
        tables.append(_table(sheet))
        if sum(map(len, tables)) > MAX_ROWS:
            raise AdrsError(f"has more than {MAX_ROWS:,} rows; cut it to the shaking")
    return _checked(np.vstack(tables))


def _checked(table: Numbers) -> Record:
    """Its columns are t, x, y, z and the line in the file."""
    if np.abs(table[:, 1:4]).max() > _MAX_GAL / 100:
        raise AdrsError("has accelerations of over 1,000 g; x, y and z have to be in m/s²")
    record = Record(table[:, 0], table[:, 1:4] * 100)
    _check_times(record.times, table[:, 4])
    at_rest = np.linalg.norm(record.gal.mean(axis=0))
    if at_rest > 3 * GRAVITY_GAL or abs(at_rest - 100) < 10:  # as in a file that is in g
        raise AdrsError(
            f"its mean acceleration is {at_rest / 100:.0f}, and gravity is 9.8; "
            "x, y and z have to be in m/s²"
        )
    return record


def _check_times(times: Numbers, lines: Numbers) -> None:
    steps, seconds = np.diff(times), times[-1] - times[0]
    if (steps < 0).any():
        raise AdrsError(f"line {lines[np.argmax(steps < 0) + 1]:.0f}, t: the time goes back")
    if seconds < 1:
        raise AdrsError("is shorter than a second")
    if (step := np.median(steps[steps > 0])) > 1.01 / MIN_RATE_HZ:
        raise AdrsError(
            f"its samples are {step:g} s apart. It needs {MIN_RATE_HZ} a second, and t in seconds"
        )
    if seconds > MAX_SECONDS:
        raise AdrsError("is longer than an hour; cut it to the shaking")
    if steps.max() > MAX_GAP_S:
        line = lines[np.argmax(steps) + 1]
        raise AdrsError(f"line {line:.0f}, t: more than {MAX_GAP_S} s are missing before it")


def _resampled(record: Record, rate_hz: float, bandwidth_hz: float) -> Numbers:
    """With a rest before and after, and through a second-order low-pass filter like a chip's."""
    times = record.times - record.times[0]
    steps = np.diff(times)  # their mean undoes the rounding of times, once the gaps are left out
    own_hz = 1 / max(steps[steps < 5 * np.median(steps[steps > 0])].mean(), 0.001)
    grid = np.arange(-REST_BEFORE_S, times[-1] + REST_AFTER_S, 1 / own_hz)
    ends = zip(record.gal.T, record.rest(), record.rest(at_start=False), strict=True)
    gal = np.column_stack([np.interp(grid, times, *axis) for axis in ends])
    # The transform joins the end to the start, so the difference between the two is set aside.
    trend = np.linspace(gal[0], gal[-1], len(gal))
    size = 1 << len(gal).bit_length()
    finer = 1 << max(0, int(np.ceil(np.log2(300 / own_hz))))  # for straight lines to follow it
    s = 1j * np.fft.rfftfreq(size, 1 / own_hz)[:, None] / bandwidth_hz
    spectrum = np.fft.rfft(gal - trend, size, axis=0) / (1 + np.sqrt(2) * s + s * s)
    fine = np.fft.irfft(spectrum, size * finer, axis=0)[: len(gal) * finer] * finer
    places = np.arange(0, len(fine) - finer, own_hz * finer / rate_hz)
    sampled = np.column_stack([np.interp(places, np.arange(len(fine)), axis) for axis in fine.T])
    return np.asarray(sampled + np.linspace(gal[0], gal[-1], len(sampled)))


def as_sensed(record: Record, part: Part) -> Numbers:
    """With the part's rate, bandwidth, noise, steps and range. It begins REST_BEFORE_S early."""
    gal = _resampled(record, part.rate_hz, part.bandwidth_hz)
    if not record.has_gravity():
        gal[:, 2] += GRAVITY_GAL
    gal += np.random.default_rng(0).normal(0, part.noise_gal, gal.shape)
    step = GRAVITY_GAL / part.counts_per_g
    return np.asarray(np.clip((gal / step).round() * step, -8 * GRAVITY_GAL, 8 * GRAVITY_GAL))


def as_ground_motion(record: Record) -> GroundMotion:
    gal = _resampled(record, RATE_HZ, _SIMULATED_BANDWIDTH_HZ) - record.rest()
    return GroundMotion([(x, y, z) for x, y, z in gal[REST_BEFORE_S * RATE_HZ :].tolist()])
