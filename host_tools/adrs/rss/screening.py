"""Whether a report's levels can have been heard on a map at all."""

import numpy as np

from adrs.rss.arrays import Flags, Floats, Ints
from adrs.rss.ground import Samples

_MARGIN_DB = 35  # beyond what was surveyed; handsets differ, and a survey misses the loudest spot
_FAINTEST_SHARE = 0.01
_FEW = 4  # more known ones place a scan, whatever other networks it also lists


class Screen:
    def __init__(self, samples: Samples) -> None:
        dbm = samples.levels.data
        # One more than the map has, for transmitter number -1.
        loudest = np.full(samples.levels.shape[1] + 1, -np.inf)
        np.maximum.at(loudest, samples.levels.indices, dbm)
        self._highest = np.where(np.isinf(loudest), dbm.max(), loudest) + _MARGIN_DB
        self._highest[-1] = np.inf
        self._lowest = dbm.min() - _MARGIN_DB
        peaks = np.full(len(samples), -np.inf)
        np.maximum.at(peaks, samples.rows, dbm)
        self._faint = np.quantile(peaks, _FAINTEST_SHARE, method="higher")

    def possible(self, sources: Ints, dbm: Floats) -> Flags:
        """A level far outside the survey's is a filler, or in another unit. So is NaN."""
        return np.asarray((dbm >= self._lowest) & (dbm <= self._highest[sources]))

    def beyond(self, known_dbm: Floats, unknown_dbm: Floats) -> bool:
        """From beyond a map its transmitters are few, faint, and outnumbered by louder ones."""
        peak = known_dbm.max()
        outnumbered = (unknown_dbm > peak).sum() > len(known_dbm)
        return bool(len(known_dbm) <= _FEW and peak < self._faint and outnumbered)
