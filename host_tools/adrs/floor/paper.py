"""Falcon and Schulzrinne's transition detector and height, as published, on plain arrays."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from adrs.floor.arrays import Flags, Floats
from adrs.floor.pressure import height_above

_HALF = 5  # the masks are 1111100000 and 0000011111
_SIMILAR = 0.4
_MERGED_WITHIN = 2
_WINDOW_S = 15


def transitions(indoors: Flags) -> list[tuple[int, bool]]:
    """Each one's step, in order, and whether it leads indoors."""
    if len(indoors) < 2 * _HALF:
        return []
    halves = sliding_window_view(indoors, _HALF).sum(axis=1)
    before, after = halves[:-_HALF], halves[_HALF:]
    found = []
    for entering, ones, zeros in ((True, after, before), (False, before, after)):
        similar = ones / (_HALF + zeros) >= _SIMILAR
        # A run of ones scores 0.5 against both masks, so the halves must also disagree.
        steps = np.flatnonzero(similar & (2 * ones > _HALF) & (2 * zeros < _HALF)) + _HALF
        groups = np.split(steps, np.flatnonzero(np.diff(steps) > _MERGED_WITHIN) + 1)
        found += [(int(group[0] + group[-1]) // 2, entering) for group in groups if len(group)]
    return sorted(found)


def entry_pressure(seconds: Floats, pressure_pa: Floats, entry_s: float) -> float | None:
    """The lowest reading in a window about the entry."""
    near = pressure_pa[(np.abs(seconds - entry_s) <= _WINDOW_S / 2) & ~np.isnan(pressure_pa)]
    return float(near.min()) if len(near) else None


def heights(seconds: Floats, pressure_pa: Floats, entry_s: float) -> Floats:
    """Of every reading above the entry, with no correction for weather."""
    return height_above(pressure_pa, entry_pressure(seconds, pressure_pa, entry_s) or np.nan)
