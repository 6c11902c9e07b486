"""A barometer's readings: their unit, their faults, and the height that they stand for."""

import numpy as np
from numpy.typing import ArrayLike

from adrs.errors import AdrsError
from adrs.floor.arrays import Floats, windows

STANDARD_C = 15.0  # the air that the paper's formula assumes
LEAST_PA, MOST_PA = 50_000, 115_000  # from 5,500 m up to a deep mine

_KELVIN = 273.15
_STALE_S = 5
_STALE_PA = 6
_SPIKE_PA = 30


def height_above(pa: ArrayLike, base_pa: float, temperature_c: float = STANDARD_C) -> Floats:
    """The paper's formula. Warmer air is thinner, so the same fall spans more metres."""
    warmth = (temperature_c + _KELVIN) / (STANDARD_C + _KELVIN)
    return 44330 * warmth * (1 - (np.asarray(pa, np.float64) / base_pa) ** (1 / 5.255))


def in_pascals(readings: Floats) -> Floats:
    """From Pa, hPa or kPa, whose ranges do not overlap. What is none of them becomes NaN."""
    pascals = np.full(len(readings), np.nan)
    for factor in (1, 100, 1000):
        fits = (readings >= LEAST_PA / factor) & (readings <= MOST_PA / factor)
        pascals[fits] = readings[fits] * factor
    given = readings[readings > 0]
    if 2 * np.isfinite(pascals).sum() < len(given):
        odd = readings[(readings > 0) & np.isnan(pascals)][0]
        raise AdrsError(f"has a pressure of {odd:g}, which is not the air's in Pa, hPa or kPa")
    return pascals


def without_faults(seconds: Floats, pa: Floats) -> Floats:
    """NaN in place of spikes, and of a first reading left over from the sensor's last use."""
    pa = pa.copy()
    known = np.flatnonzero(~np.isnan(pa))
    if len(known) < 3:
        return pa
    fresh = int(np.argmax(pa[known] != pa[known[0]]))
    jump = abs(pa[known[fresh]] - pa[known[0]])
    if jump > _STALE_PA and seconds[known[fresh - 1]] - seconds[known[0]] < _STALE_S:
        pa[known[:fresh]] = np.nan
        known = known[fresh:]
    values = pa[known]
    # A median follows any lift's ramp exactly, and leaves out what goes and comes back.
    spikes = np.abs(values - np.median(windows(values, 2, 2), axis=1)) > _SPIKE_PA
    if len(values) >= 3 and seconds[known[-1]] - seconds[known[-2]] < _STALE_S:
        # The last reading has none after it, so it is judged by the pace before it.
        before, last = np.abs(np.diff(values[-3:]))
        spikes[-1] = last > _SPIKE_PA + 2 * before
    pa[known[spikes]] = np.nan
    return pa
